"""Object files kept on disk between runs. Whatever goes wrong here, the caller just compiles."""

from __future__ import annotations

import os
from _blake2 import blake2b  # `hashlib` would load OpenSSL, which takes 5 ms

MAX_BYTES = 64 << 20
MAX_ENTRIES = 8192
"""Enough for the stencils of dozens of dialects, and few enough that listing them is quick."""

_SHARES = 16
"""Entries compete only with those whose names start alike, so that a store examines few files."""
_KEY_BYTES = 20
_CHECKSUM_BYTES = 32


def key_for(*parts: str) -> str:
    return blake2b("\0".join(parts).encode(), digest_size=_KEY_BYTES).hexdigest()


def _checksum(key: str, code: bytes) -> bytes:
    return blake2b(code, key=key.encode(), digest_size=_CHECKSUM_BYTES).digest()


def _is_private(descriptor: int) -> bool:
    status = os.fstat(descriptor)
    return status.st_uid == os.geteuid() and not status.st_mode & 0o022


def _open_folder(create: bool) -> int:
    """The cache's folder. Files are reached through this descriptor, so it cannot be swapped."""
    home = os.environ.get("XDG_CACHE_HOME", "")
    if not os.path.isabs(home):
        home = os.path.expanduser("~/.cache")
    if not os.path.isabs(home):
        raise FileNotFoundError("this user has no home folder")
    path = os.path.join(home, "hotchunk")
    if create:
        os.makedirs(home, 0o700, exist_ok=True)
        os.makedirs(path, 0o700, exist_ok=True)
    folder = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
    if not _is_private(folder):
        os.close(folder)
        raise PermissionError(f"others could put code in {path}")
    return folder


def load(key: str) -> bytes | None:
    try:
        folder = _open_folder(create=False)
        try:
            entry = os.open(key, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=folder)
        finally:
            os.close(folder)
        try:
            data = os.read(entry, MAX_BYTES // _SHARES) if _is_private(entry) else b""
            _touch(entry)
        finally:
            os.close(entry)
    except OSError:
        return None
    checksum, code = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
    return code if checksum == _checksum(key, code) else None


def _touch(entry: int) -> None:
    """Mark an entry as lately used."""
    try:
        os.utime(entry)
    except OSError:
        pass  # a read-only cache is still worth reading


def store(key: str, code: bytes) -> None:
    data = _checksum(key, code) + code
    if len(data) > MAX_BYTES // _SHARES:
        return
    try:
        folder = _open_folder(create=True)
        try:
            _make_room(folder, key, len(data))
            _write(folder, key, data)
        finally:
            os.close(folder)
    except OSError:
        pass


def _write(folder: int, key: str, data: bytes) -> None:
    # A draft that a killed run leaves has a name like an entry's, and is evicted like one.
    draft = f"{key}.{os.urandom(8).hex()}"
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
    descriptor = os.open(draft, flags, 0o600, dir_fd=folder)
    try:
        with open(descriptor, "wb") as file:
            file.write(data)
        os.replace(draft, key, src_dir_fd=folder, dst_dir_fd=folder)
    except OSError:
        os.unlink(draft, dir_fd=folder)
        raise


def _is_entry(name: str) -> bool:
    stem = name.partition(".")[0]
    return len(stem) == 2 * _KEY_BYTES and not stem.strip("0123456789abcdef")


def _make_room(folder: int, key: str, size: int) -> None:
    """Keep the most lately used entries of one share that fit beside a new one."""
    rivals = []
    for name in os.listdir(folder):
        if name[0] == key[0] and name != key and _is_entry(name):
            try:
                status = os.stat(name, dir_fd=folder, follow_symlinks=False)
            except FileNotFoundError:
                continue  # another run has just evicted it
            rivals.append((status.st_mtime_ns, status.st_size, name))
    for entries, (_, taken, name) in enumerate(sorted(rivals, reverse=True), 2):
        size += taken
        if size > MAX_BYTES // _SHARES or entries > MAX_ENTRIES // _SHARES:
            try:
                os.unlink(name, dir_fd=folder)
            except (FileNotFoundError, IsADirectoryError):
                pass
