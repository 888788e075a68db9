import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.backends.units import WORD, Writer
from tests.native.support import native
from translator.native.linking import cache, object_files
from translator.native.llvm import toolchain

KEY = cache.key_for("some IR")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    return tmp_path / "home" / "hotchunk"


def adder(amount, cache=True):
    root = Writer(WORD)
    root.leave(root.arithmetic("add", root.params[0], amount), "text")
    return native(root, cache=cache)


def test_a_second_run_needs_no_compiler(monkeypatch):
    monkeypatch.setattr(object_files, "_kept", {})
    assert not adder(1).driver.cached
    assert not adder(2).driver.cached
    monkeypatch.setattr(object_files, "_kept", {})
    monkeypatch.setattr(toolchain, "compile_object", None)
    run = adder(1)
    assert run.driver.cached
    assert run(41) == [42, "text"]


def test_another_processor_misses(monkeypatch):
    adder(1)
    monkeypatch.setattr(toolchain, "identity", lambda: "another")
    assert not adder(1).driver.cached


def test_it_can_be_bypassed(folder):
    adder(1, cache=False)
    assert not folder.exists()
    adder(1)
    assert not adder(1, cache=False).driver.cached


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data[:99] + b"?" + data[100:]]
)
def test_a_damaged_entry_is_replaced(folder, damage):
    adder(1)
    for entry in folder.iterdir():
        entry.write_bytes(damage(entry.read_bytes()))
    run = adder(1)
    assert (run.driver.cached, run(1)) == (False, [2, "text"])
    assert adder(1).driver.cached


def test_an_entry_under_another_name_is_refused(folder):
    cache.store(KEY, b"code")
    (folder / KEY).rename(folder / cache.key_for("other IR"))
    assert cache.load(cache.key_for("other IR")) is None


def test_it_is_private(folder):
    cache.store(KEY, b"code")
    assert (folder.stat().st_mode & 0o777, (folder / KEY).stat().st_mode & 0o777) == (0o700, 0o600)
    assert cache.load(KEY) == b"code"
    (folder / KEY).chmod(0o666)
    assert cache.load(KEY) is None


def test_a_folder_that_others_can_write_is_not_used(folder):
    cache.store(KEY, b"code")
    folder.chmod(0o777)
    cache.store(cache.key_for("other IR"), b"code")
    assert cache.load(KEY) is None
    assert os.listdir(folder) == [KEY]


def test_a_folder_that_cannot_be_written_does_no_harm(folder, monkeypatch):
    cache.store(KEY, b"code")

    def refuse(*args, **options):
        raise PermissionError

    for name in "replace", "utime":  # permissions would not stop a test that runs as root
        monkeypatch.setattr(os, name, refuse)
    assert adder(1)(1) == [2, "text"]
    assert cache.load(KEY) == b"code"
    assert os.listdir(folder) == [KEY]


def test_a_file_in_place_of_the_folder_does_no_harm(folder):
    folder.parent.write_text("not a folder")
    assert adder(1)(1) == [2, "text"]


def test_a_relative_cache_home_is_ignored(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", "relative")
    monkeypatch.setenv("HOME", str(tmp_path))
    cache.store(KEY, b"code")
    assert os.listdir(tmp_path / ".cache" / "hotchunk") == [KEY]


@pytest.mark.parametrize("size", [10, 3000, 20_000])
def test_it_is_bounded_and_keeps_what_is_used(folder, monkeypatch, size):
    monkeypatch.setattr(cache, "MAX_BYTES", 160_000)
    monkeypatch.setattr(cache, "MAX_ENTRIES", 64)
    cache.store(KEY, b"favourite")
    for number in range(300):
        key = cache.key_for(str(number))
        cache.store(key, bytes(size))
        if (folder / key).exists():
            os.utime(folder / key, (number, number))
        assert cache.load(KEY) == b"favourite"
    entries = list(folder.iterdir())
    assert len(entries) <= 64
    assert sum(entry.stat().st_size for entry in entries) <= 160_000


def test_other_files_in_the_folder_are_left_alone(folder, monkeypatch):
    monkeypatch.setattr(cache, "MAX_ENTRIES", 16)
    folder.mkdir(0o700, parents=True)
    notes = folder / f"{KEY[0]} few notes"
    notes.write_text("mine")
    cache.store(KEY, b"code")
    assert notes.read_text() == "mine"


def test_readers_see_a_whole_entry_while_others_write():
    codes = [bytes([number]) * 100_000 for number in range(4)]
    cache.store(KEY, codes[0])

    def work(code):
        return [cache.store(KEY, code) or cache.load(KEY) in codes for _ in range(50)]

    with ThreadPoolExecutor(4) as pool:
        assert all(map(all, pool.map(work, codes)))
