"""Lets programs take turns to save a file, on a local disk or a network share.

The system's own locks are missing or only local on many shares, and computers' clocks disagree, so neither is used.
The lock is a folder, which every file server makes atomically. Its holder shows that it lives by counting in a file
there, and a lock that stops counting is taken away. That is safe even if the holder was only asleep: its draft lies
inside the lock and goes with it, so it cannot replace the file behind the next holder's back.
"""

import errno
import itertools
import os
import random
import shutil
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from designopt.formats.disk import cannot_write

STALE_SECONDS = 4.0
LONGEST_WAIT_SECONDS = 30.0
_BEATS_BEFORE_STALE = 8
_POLL_SECONDS = 0.05


def lock_of(path: Path) -> Path:
    target = Path(os.path.realpath(path))
    return target.parent / f".{target.name[:40]}.lock"


@contextmanager
def taking_turn(path: Path) -> Iterator[Path]:
    """Waits for the lock, and gives the place for the draft that is to replace `path`."""
    lock = lock_of(path)
    own, done = lock / uuid.uuid4().hex[:8], threading.Event()
    try:
        _acquire(own)
    except OSError as error:
        raise cannot_write(path, error) from None
    heart = threading.Thread(target=_beat, args=(own / "beat", done), name="designopt lock", daemon=True)
    heart.start()
    try:
        yield own / "draft"
    finally:
        done.set()
        heart.join()
        _release(own)


def _acquire(own: Path) -> None:
    lock = own.parent
    began = changed = time.monotonic()
    seen: object = None
    while not _try(own):
        now = time.monotonic()
        if (signs := _signs_of_life(lock)) != seen:
            seen, changed = signs, now
        if now - changed > STALE_SECONDS:
            _take_away(lock)
            changed = now
        elif now - began > LONGEST_WAIT_SECONDS:
            raise OSError(errno.ETIMEDOUT, f"another program has been saving it for {LONGEST_WAIT_SECONDS:g} s")
        time.sleep(random.uniform(0, 2 * _POLL_SECONDS))  # or two that collide would collide again


def _try(own: Path) -> bool:
    lock = own.parent
    try:
        lock.mkdir()
    except FileExistsError:
        return False
    is_ours = False
    try:
        # Between these steps the lock may be taken away, and made again by another.
        with suppress(FileNotFoundError):
            own.mkdir()
            is_ours = list(lock.iterdir()) == [own]
    finally:
        if not is_ours:
            _release(own)
    return is_ours


def _release(own: Path) -> None:
    shutil.rmtree(own, ignore_errors=True)
    with suppress(OSError):  # it is another's by now, or else it will be found stale
        own.parent.rmdir()


def _beat(file: Path, done: threading.Event) -> None:
    for count in itertools.count():
        if done.wait(STALE_SECONDS / _BEATS_BEFORE_STALE):
            return
        with suppress(OSError):
            file.write_text(str(count))


def _signs_of_life(lock: Path) -> dict[str, bytes]:
    """Contents, since a share's clients cache times and sizes."""
    signs = {}
    with suppress(OSError):
        for holder in lock.iterdir():
            signs[holder.name] = b""
            signs[holder.name] = (holder / "beat").read_bytes()
    return signs


def _take_away(lock: Path) -> None:
    """Moving it needs no right to what is inside, which may be a colleague's."""
    gone = lock.with_suffix(f".{uuid.uuid4().hex[:8]}")
    with suppress(OSError):
        lock.rename(gone)
        shutil.rmtree(gone) if gone.is_dir() else gone.unlink()
