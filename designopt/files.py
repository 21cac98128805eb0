"""Reading text as people save it, and writing files so that a failure loses nothing."""

import codecs
import errno
import os
import re
import shutil
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from designopt.errors import Diagnostic, InputError

MEGABYTE = 1_000_000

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
    for encoding in _candidate_encodings(data):
        with suppress(UnicodeDecodeError):
            text = data.decode(encoding)
            if "\0" not in text:
                return tidy(text)
    remedy = "Save it as plain text in UTF-8 (from a spreadsheet: 'CSV UTF-8')."
    raise InputError(Diagnostic("This is not a text file in a known encoding.", remedy, file=file))


def tidy(text: str) -> str:
    """One spelling for line ends, minus signs, spaces and accents, whichever editor wrote them."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").translate(_LOOK_ALIKES)
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a"))


def _candidate_encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    head = data[:400]
    if head.count(0) > len(head) / 4:  # unmarked UTF-16: every other byte of Latin text is zero
        return ("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be",)
    return ("utf-8",) if _NOT_WESTERN.search(data) else ("utf-8", "cp1252")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of `path` only once it is wholly on disk."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{target.name[:40]}.{uuid.uuid4().hex[:8]}.part"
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
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(_cannot_write(path, error)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path) as stream:
        stream.write(data)


def check_writable(path: Path) -> None:
    """Refuses a hopeless target now, rather than after a long run."""
    if not path.parent.is_dir():
        raise InputError(_cannot_write(path, OSError(errno.ENOENT, "its folder does not exist")))
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(_cannot_write(path, OSError(errno.EISDIR, "it is a folder, or read-only")))


def _cannot_write(path: Path, error: OSError) -> Diagnostic:
    remedy = {
        errno.ENOSPC: "Free some disk space, or save to another disk.",
        errno.EACCES: "Close the file in other programs, or save under another name.",
    }.get(error.errno or 0, "Choose another name or folder.")
    cause = f"The file cannot be written ({error.strerror}); nothing was changed."
    return Diagnostic(cause, remedy, file=str(path))
