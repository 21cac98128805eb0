"""Reading text as people save it, and writing files so that a failure loses nothing."""

import codecs
import errno
import os
import re
import shutil
import time
import unicodedata
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

from designopt.errors import Diagnostic, InputError

MEGABYTE = 1_000_000
PATIENCE = 2.0  # seconds; a scanner or a sync client holds a file for a moment

T = TypeVar("T")

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Another code page, or damaged UTF-8: Western text has neither long runs of accents nor pairs such as "Ã¤".
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|\xc3[\x80-\x9f\xa1-\xbf]|(?:[\x81-\x90][\x40-\x7e]){2}")
_LOOK_ALIKES = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\r": "\n"})


class FileTrouble(InputError):
    """The system refused to read or write a file, and may not do so the next time."""


def patiently(action: Callable[[], T], seconds: float | None = None) -> T:
    """Tries again after trouble with a file, with ever longer pauses that add up to `seconds`."""
    left, pause = PATIENCE if seconds is None else seconds, 0.02
    while left > 0:
        began = time.monotonic()
        with suppress(FileTrouble):
            return action()
        left -= int(time.monotonic() - began)  # a share that is down takes long to say so
        time.sleep(max(0, min(pause, left)))
        left, pause = left - pause, min(2 * pause, 1.0)
    return action()


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(Diagnostic("This is not a file.", "Choose a file.", file=str(path)))
        with path.open("rb") as stream:
            data = stream.read(max_bytes + 1)
    except OSError as error:
        cause = f"The file cannot be read ({error.strerror})."
        raise InputError(Diagnostic(cause, "Check its name and permissions.", file=str(path))) from None
    if len(data) > max_bytes:
        cause = f"The file is larger than the limit of {max_bytes / MEGABYTE:g} MB."
        raise InputError(Diagnostic(cause, "Check that it is the right file.", file=str(path)))
    return data


def read_text(path: Path, max_bytes: int) -> str:
    return decode(read_bytes(path, max_bytes), str(path))


def decode(data: bytes, file: str = "") -> str:
    """Text from UTF-8, UTF-16, UTF-32 or Windows-1252 bytes, tidied."""
    if encoding := likely_encoding(data):
        return tidy(data.decode(encoding))
    remedy = "Save it as plain text in UTF-8 (from a spreadsheet: 'CSV UTF-8')."
    raise InputError(Diagnostic("This is not a text file in a known encoding.", remedy, file=file))


def tidy(text: str) -> str:
    """One spelling for line ends, minus signs, spaces and accents, whichever editor wrote them."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").translate(_LOOK_ALIKES)
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a"))


def marked_encoding(data: bytes) -> str:
    """What a byte-order mark says, if there is one."""
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "")


def likely_encoding(data: bytes) -> str:
    """Empty if the bytes are not text in any that `decode` tries."""
    for encoding in _candidate_encodings(data):
        with suppress(UnicodeDecodeError):
            if "\0" not in data.decode(encoding):
                return encoding
    return ""


def _candidate_encodings(data: bytes) -> tuple[str, ...]:
    if marked := marked_encoding(data):
        return (marked,)
    head = data[:400]
    if head.count(0) > len(head) / 4:  # unmarked UTF-16: every other byte of Latin text is zero
        return ("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be",)
    return ("utf-8",) if _NOT_WESTERN.search(data) else ("utf-8", "cp1252")


@contextmanager
def replacing(path: Path, draft: Path | None = None) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of `path` only once it is wholly on disk."""
    target = Path(os.path.realpath(path))
    draft = draft or target.parent / f".{target.name[:40]}.{uuid.uuid4().hex[:8]}.part"
    try:
        if target.exists() and not target.is_file():
            raise OSError(errno.EISDIR, "it is not an ordinary file")
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "it is read-only")
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            with suppress(OSError):  # some shares have no modes to set
                shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_bytes(path: Path, data: bytes, patience: float | None = None) -> None:
    def attempt() -> None:
        with replacing(path) as stream:
            stream.write(data)

    patiently(attempt, patience)


def check_writable(path: Path) -> None:
    """Refuses a hopeless target now, rather than after a long run."""
    if not path.parent.is_dir():
        raise cannot_write(path, OSError(errno.ENOENT, "its folder does not exist"))
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise cannot_write(path, OSError(errno.EISDIR, "it is a folder, or read-only"))


def cannot_write(path: Path, error: OSError) -> InputError:
    remedy = {
        errno.ENOSPC: "Free some disk space, or save to another disk.",
        errno.EACCES: "Close the file in other programs, or save under another name.",
        errno.ETIMEDOUT: "Try again in a while, or save under another name.",
    }.get(error.errno or 0, "Choose another name or folder.")
    cause = f"The file cannot be written ({error.strerror or error}); nothing was changed."
    is_hopeless = error.errno in (errno.EISDIR, errno.ENOTDIR, errno.ENAMETOOLONG, errno.ETIMEDOUT)
    kind = InputError if is_hopeless else FileTrouble
    return kind(Diagnostic(cause, remedy, file=str(path)))
