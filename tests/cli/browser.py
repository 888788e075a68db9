"""Drives headless Chromium through its DevTools pipe, which needs no driver and opens no port."""

import base64
import json
import os
import shutil
import subprocess
import time
from pathlib import Path

NAMES = ("chromium", "chromium-browser", "google-chrome")
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--remote-debugging-pipe"),
]
KEY_CODES = {"Tab": 9, "Enter": 13, "End": 35, "Home": 36, "ArrowUp": 38, "ArrowDown": 40}
PATIENCE = 60


def find_chromium():
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)


class Browser:
    def __init__(self, folder):
        is_root = (
            hasattr(os, "geteuid") and os.geteuid() == 0
        )  # it will not start as root otherwise
        flags = [*FLAGS, f"--user-data-dir={folder}", *["--no-sandbox"] * is_root]
        self._process = subprocess.Popen(
            [
                "sh",
                "-c",
                'exec "$@" 3<&0 4>&1 </dev/null >/dev/null',
                "sh",
                find_chromium(),
                *flags,
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self.events = []
        self._received, self._count, self._session = b"", 0, {}
        target = self.send("Target.createTarget", url="about:blank")
        self._session = self.send("Target.attachToTarget", flatten=True, **target)
        for domain in "Page", "Runtime", "Log", "Network":
            self.send(f"{domain}.enable")
        self.resize(1500, 900)

    def close(self):
        with self._process:  # it leaves when its pipe is closed
            self._process.stdin.close()

    def _receive(self):
        while b"\0" not in self._received:
            more = self._process.stdout.read1(1 << 20)
            assert more, "Chromium has gone"
            self._received += more
        message, _, self._received = self._received.partition(b"\0")
        return json.loads(message)

    def send(self, method, **params):
        self._count += 1
        request = {"id": self._count, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        self._process.stdin.flush()
        while (reply := self._receive()).get("id") != self._count:
            self.events.append(reply)
        assert "error" not in reply, reply
        return reply["result"]

    def resize(self, width, height, scale=1):
        size = {"width": width, "height": height, "deviceScaleFactor": scale}
        self.send("Emulation.setDeviceMetricsOverride", mobile=False, **size)

    def prefer(self, scheme):
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.send("Emulation.setEmulatedMedia", features=features)

    def open(self, path):
        self.events.clear()
        self.send("Page.navigate", url=(address := Path(path).resolve().as_uri()))
        self.wait_for(
            f"location.href == {json.dumps(address)} && document.readyState == 'complete'"
        )

    def evaluate(self, expression):
        reply = self.send("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def wait_for(self, expression):
        deadline = time.monotonic() + PATIENCE
        while not (value := self.evaluate(expression)):
            assert time.monotonic() < deadline and not self.complaints(), (
                expression,
                self.complaints(),
            )
            time.sleep(0.02)
        return value

    def texts(self, selector):
        found = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.evaluate(f"{found}.map((each) => each.textContent)")

    def click(self, selector, text=""):
        """With the mouse, on the first element that has the text."""
        found = f"[...document.querySelectorAll({json.dumps(selector)})]"
        found += f".find((each) => each.textContent.includes({json.dumps(text)}))"
        self.evaluate(f"{found}.scrollIntoView({{block: 'nearest'}})")
        box = self.evaluate(f"{found}.getBoundingClientRect().toJSON()")
        place = {"x": box["x"] + min(box["width"] / 2, 60), "y": box["y"] + box["height"] / 2}
        for kind in "mousePressed", "mouseReleased":
            self.send("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **place)

    def press(self, key):
        for kind in "rawKeyDown", "keyUp":
            code = KEY_CODES.get(key, 0)
            self.send("Input.dispatchKeyEvent", type=kind, key=key, windowsVirtualKeyCode=code)

    def complaints(self):
        """Exceptions, dialogues and whatever the page's policy has refused."""
        kinds = "Runtime.exceptionThrown", "Log.entryAdded", "Page.javascriptDialogOpening"
        return [event["params"] for event in self.events if event.get("method") in kinds]

    def requests(self):
        sent = [
            it["params"] for it in self.events if it.get("method") == "Network.requestWillBeSent"
        ]
        return [each["request"]["url"] for each in sent]

    def screenshot(self, path):
        Path(path).write_bytes(base64.b64decode(self.send("Page.captureScreenshot")["data"]))
