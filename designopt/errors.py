"""Bad input, described so that the user can mend it."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Diagnostic:
    """One error or warning: the cause, the remedy, and the place as far as it is known."""

    message: str
    remedy: str = ""
    is_warning: bool = False
    key: tuple[str, ...] = ()  # the entry in the problem file, such as ("variables", "R", "min")
    span: tuple[int, int] | None = None  # the characters at fault within a formula
    file: str = ""
    line: int = 0
    column: int = 0

    @property
    def advice(self) -> str:
        return f"{self.message} {self.remedy}".strip()

    def __str__(self) -> str:
        parts = [self.file, self.line and f"line {self.line}", self.column and f"column {self.column}"]
        place = ", ".join(str(part) for part in parts if part)
        entry = ".".join(self.key[:2])
        return ": ".join(part for part in (place, self.is_warning and "warning", entry, self.advice) if part)


class InputError(ValueError):
    """Something the user gave cannot be used. Shown as it is, never with a traceback."""

    def __init__(self, *diagnostics: Diagnostic | str) -> None:
        self.diagnostics = tuple(Diagnostic(d) if isinstance(d, str) else d for d in diagnostics)
        super().__init__(*self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


def did_you_mean(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """A remedy naming the nearest known word, ignoring case."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower()[:60], by_lower_case, n=1, cutoff=0.6)
    return f"Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else otherwise


def quoted(value: object, longest: int = 60) -> str:
    """A user's text or value, short enough for a message."""
    text = str(value)
    return f"'{text}'" if len(text) <= longest else f"'{text[:longest]}…'"
