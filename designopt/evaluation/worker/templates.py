"""Fills each {{name}} of a template, and leaves every other byte as it is."""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from designopt.errors import quoted
from designopt.evaluation.worker.answers import ModelFailure

# CalculiX reads this many characters of a number and drops the rest, which may be the exponent.
MOST_CHARACTERS = 20

_PLACEHOLDER = re.compile(r"\{\{\s*([^{}:\s]+)\s*(?::([^{}\n]*))?\}\}")
_SPEC = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?(?P<width>\d{0,3})[,_]?(?P<precision>\.\d{1,3})?(?P<kind>[a-zA-Z%]?)")
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_INTEGER_KINDS = tuple("dboxX")


class TooWide(ModelFailure):
    """A program that reads by columns would take part of the value for the whole."""


class Placeholder(NamedTuple):
    text: str
    name: str
    spec: str
    line: int

    @property
    def needs_whole_number(self) -> bool:
        return self.spec.rstrip().endswith(_INTEGER_KINDS)

    def written(self, value: float | int | str) -> str:
        """Raises ValueError if the format does not suit the value."""
        spec = _SPEC.fullmatch(self.spec.rstrip())
        if spec is None or spec["kind"] == "c":
            raise ValueError("not a format")
        if isinstance(value, str):
            text = format(value, spec[0])
        elif self.needs_whole_number:
            if not float(value).is_integer():
                raise ModelFailure(f"{self.text} needs a whole number, and {self.name} is {value}.")
            text = format(int(value), spec[0])
        else:
            text = format(float(value) if spec["precision"] or spec["kind"] else _shortened(value), spec[0])
        if 0 < (width := int(spec["width"] or 0)) < len(text):
            raise TooWide(
                f"{self.text} has room for {width} characters, and {quoted(text)} needs {len(text)}. "
                "Widen it, or ask for fewer digits."
            )
        return text

    def is_simply_formatted(self, value: float | int | str) -> bool:
        """Whether the value goes in with no shortening, and within its width."""
        with suppress(ModelFailure, ValueError):
            self.written(value)
            return bool(self.spec) or isinstance(value, str) or len(repr(value)) <= MOST_CHARACTERS
        return False


class Template:
    def __init__(self, data: bytes) -> None:
        self._encoding, text, self._odd_bytes = _decoded(data)
        self.placeholders: list[Placeholder] = []
        self._between: list[str] = []
        line, end = 1, 0
        for match in _PLACEHOLDER.finditer(text):
            self._between.append(text[end : match.start()])
            line += self._between[-1].count("\n")
            self.placeholders.append(Placeholder(_readable(match[0]), _readable(match[1]), match[2] or "", line))
            line, end = line + match[0].count("\n"), match.end()
        self._end = text[end:]

    @property
    def is_wide(self) -> bool:
        return self._encoding in _WIDE_ENCODINGS

    def filled(self, inputs: Mapping[str, Any]) -> bytes:
        pairs = zip(self._between, self.placeholders, strict=True)
        text = "".join(before + each.written(inputs[each.name]) for before, each in pairs) + self._end
        return text.encode(self._encoding, "surrogatepass" if self.is_wide else "surrogateescape") + self._odd_bytes


def _shortened(value: float | int) -> float | int:
    """With as many digits as fit."""
    rounded, digits = value, 17
    while len(repr(rounded)) > MOST_CHARACTERS:
        rounded, digits = float(f"{value:.{digits}g}"), digits - 1
    return rounded


def _decoded(data: bytes) -> tuple[str, str, bytes]:
    """The encoding in which there are placeholders, the text, and any bytes after the last whole character."""
    for encoding in _WIDE_ENCODINGS if b"\0" in data else ():
        end = len(data) - len(data) % len(" ".encode(encoding))
        with suppress(UnicodeDecodeError):
            text = data[:end].decode(encoding, "surrogatepass")
            if _PLACEHOLDER.search(text):
                return encoding, text, data[end:]
    return "utf-8", data.decode("utf-8", "surrogateescape"), b""  # this gives back any code page unchanged


def _readable(text: str) -> str:
    """A name as the problem spells it, where the template is in Windows-1252 or has its accents apart."""
    if re.search("[\ud800-\udfff]", text):  # bytes that were not UTF-8
        text = bytes(ord(character) % 256 for character in text).decode("cp1252", "replace")
    return unicodedata.normalize("NFC", text)
