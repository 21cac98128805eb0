"""Users' files in any encoding. A code page cannot be told from a few letters, so a guess is always owned up to."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice

from designopt.errors import Diagnostic, InputError, quoted
from designopt.formats.text import likely_encoding, marked_encoding, tidy
from designopt.wording import listed

Doubts = tuple[Diagnostic, ...]

# What Windows, Excel and their elders write, under the names that people know.
ENCODINGS = {
    "utf-8": "Unicode",
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp1258": "Vietnamese",
    "cp874": "Thai",
    "gbk": "Chinese, simplified",
    "cp950": "Chinese, traditional",
    "cp932": "Japanese",
    "cp949": "Korean",
    "cp850": "Western European, DOS",
    "cp852": "Central European, DOS",
    "cp866": "Cyrillic, DOS",
    "mac-roman": "Western European, Mac",
    "utf-16-le": "Unicode, 16 bits",
}
_AS_UTF8 = "save it in UTF-8 (from a spreadsheet: 'CSV UTF-8')."
_HOW_TO_NAME = f"name its encoding (--encoding, or encoding= in Python), such as cp1250, cp1253 or gbk, or {_AS_UTF8}"
_NOT_FOR_FILES = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")
_NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF")  # workbooks, new and old, and data sheets
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_ALPHABETS = {"GREEK", "CYRILLIC", "HEBREW", "ARABIC", "ARMENIAN"}
_WORDS_SHOWN = 3


@dataclass(frozen=True)
class Decoded:
    text: str
    doubts: Doubts = ()


class UnknownEncoding(InputError):
    """It may well be text, but there is no safe guess."""


def decoded(
    data: bytes, file: str = "", encoding: str = "", unless_utf8: bool = False, how_to_name: str = _HOW_TO_NAME
) -> Decoded:
    """Tidied text. A byte-order mark outranks `encoding`, and with `unless_utf8` so does sound UTF-8."""
    named, likely = encoding and _codec(encoding), likely_encoding(data)
    is_marked = bool(marked_encoding(data))
    is_doubtful = likely == "cp1252" or (likely == "utf-8" and not is_marked and _may_be_chinese(data))
    is_utf8 = likely == "utf-8" and not is_doubtful
    if named and not is_marked and not (unless_utf8 and is_utf8):
        text = _as_named(data, named, file)
        if not is_utf8 or text == tidy(data.decode()):
            return Decoded(text)
        message = f"It was read as {named}, although it looks like UTF-8."
        return Decoded(text, (_doubt(message, text, "name utf-8 instead.", file),))
    if not likely:
        raise _refusal(data, file, how_to_name)
    text = tidy(data.decode(likely))
    message = f"The file does not state its encoding, so {likely} ({ENCODINGS.get(likely)}) was guessed."
    return Decoded(text, (_doubt(message, text, how_to_name, file),) if is_doubtful else ())


def foreign_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines, with their numbers, that another encoding would read differently."""
    return ((number, line) for number, line in enumerate(text.split("\n"), 1) if not line.isascii())


@contextmanager
def mentioning(doubts: Doubts) -> Iterator[None]:
    """Adds the doubts to an error, as they may be its real cause."""
    try:
        yield
    except InputError as error:
        raise InputError(*error.diagnostics, *doubts) from None


def _codec(name: str) -> str:
    spelling = re.sub(r"^(?:windows|win|cp)[-_ ]?(?=\d+$)", "cp", str(name).strip().lower())
    try:
        codec = codecs.lookup(spelling).name
        if codec not in _NOT_FOR_FILES:
            b"a".decode(codec, "ignore")  # refuses those that do not give text, such as zip
            return codec
    except (LookupError, ValueError):
        pass
    raise InputError(f"There is no encoding called {quoted(name)}. The usual ones are {listed(ENCODINGS, 99)}.")


def _as_named(data: bytes, codec: str, file: str) -> str:
    if line := _first_bad_line(data, codec):
        remedy = f"Name another encoding, or {_AS_UTF8}"
        raise InputError(Diagnostic(f"This is not text in {codec}.", remedy, file=file, line=line))
    return tidy(data.decode(codec))


def _refusal(data: bytes, file: str, how_to_name: str) -> InputError:
    if data.startswith(_NOT_TEXT):
        return InputError(
            Diagnostic("This is not a text file.", f"Open it in its own program, and {_AS_UTF8}", file=file)
        )
    marked = marked_encoding(data)
    line = _first_bad_line(data, marked or "utf-8")
    if marked or (b"\0" in data and data.count(0) < len(data) / 20):  # more would be UTF-16
        message = "The text is damaged here, or this is not a text file."
        return InputError(Diagnostic(message, f"Retype this line, and {_AS_UTF8}", file=file, line=line))
    message = "The file does not state its encoding, and this is neither UTF-8 nor Western European text."
    return UnknownEncoding(Diagnostic(message, f"Unless the line is damaged, {how_to_name}", file=file, line=line))


def _first_bad_line(data: bytes, codec: str) -> int:
    """Zero if there is none."""
    try:
        before, bad, _ = data.decode(codec).partition("\0")
    except UnicodeDecodeError as error:
        before, bad = data[: error.start].decode(codec, "replace"), "a byte"
    return tidy(before).count("\n") + 1 if bad else 0


def _doubt(message: str, text: str, remedy: str, file: str) -> Diagnostic:
    lines = list(islice(foreign_lines(text), 20))
    words = dict.fromkeys(word for _, line in lines for word in _WORD.findall(line) if not word.isascii())
    samples = listed(quoted(word, 30) for word in list(words)[:_WORDS_SHOWN])
    message = f"{message} That gives {samples}." if samples else message
    return Diagnostic(message, f"If that is wrong, {remedy}", True, file=file, line=lines[0][0] if lines else 0)


def _may_be_chinese(data: bytes) -> bool:
    """Many a Chinese character in GBK is also valid UTF-8, where it makes a word that no language has."""
    if data.isascii() or len(data) > 100_000:
        return False
    try:
        data.decode("gb2312")
    except UnicodeDecodeError:
        return False
    return any(map(_is_gibberish, set(_WORD.findall(data.decode()))))


def _is_gibberish(word: str) -> bool:
    odd = [letter for letter in word if letter > "\xfc"]  # symbols and the usual accents come before
    scripts = {unicodedata.name(letter, "unassigned").split()[0] for letter in odd}
    if not odd or max(odd) >= "\u0800":
        return False
    if scripts <= {"LATIN", "COMBINING"}:
        return len(odd) == len(word)
    return len(scripts) > 1 or not scripts <= _ALPHABETS
