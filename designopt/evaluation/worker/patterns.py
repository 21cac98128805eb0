"""Finds an output in a program's text by the user's pattern.

A pattern is written with one sample in view. It may take only part of a number, or pass over a last iterate that looks
different from the others. Either would give a wrong number with no sign of trouble.
"""

import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

from designopt.errors import quoted
from designopt.evaluation.worker.answers import ModelFailure, is_number, parse_number

_EXPONENT = r"(?:[EeDdQq][-+]?\d+|[-+][1-9]\d\d)"
_REAL = rf"(?:(?:\d+\.\d*|\.\d+){_EXPONENT}?|\d+(?:[EeDdQq][-+]?\d+)?)"
_WHOLE_TOKEN = re.compile(rf"(?<![\d.])[-+]?{_REAL}(?!\.?\d)|(?<=[\d.])[-+]{_REAL}(?!\.?\d)")
_FROM_ITS_START = re.compile(rf"[-+]?{_REAL}")
_ENDS_CLEANLY = re.compile(r"(?!\.?\d)")
_WITH_COMMAS = re.compile(
    r"(?<![\d.,])(?:\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d+(?:\.\d{3})*,\d+)(?:[EeDd][-+]?\d+)?(?![.,]?\d)"
)
# As C, Fortran, Java, MATLAB and Windows print them. Fortran fills a field that is too narrow with stars.
_NOT_FINITE = re.compile(
    r"[-+]?(?:\d[.,]#[A-Z]\w*|(?<![^\W\d])(?i:[qs]?nan[qs]?(?:\(\w*\))?|inf(?:inity)?)(?![^\W\d]|-[a-z])|∞)|\*{3,}"
    r"|#(?:NUM!|DIV/0!|VALUE!|N/A)"
)
_MAYBE_NOT_FINITE = re.compile(r"[Nn][Aa][Nn]|[Ii][Nn][Ff]|#|∞|\*\*\*")  # far quicker to look for in a large file
_NO_VALUE = r"(?i:n/?a|null|none|undefined|overflow|diverged|failed|error)\b"
_PATTERN_TOKEN = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?P<\w+>|\(\??|\)", re.DOTALL)
# Such as ".*", or nothing at all but flags.
_ENDS_IN_WILDCARD = re.compile(
    r"(?:^(?:\(\?\w+\))?|(?:(?<!\\)\.|\\[SDW]|\[\^[^]]*\]|\[\\s\\S\])[*+]\??)(?:\\s\*| \*)?$"
)
_LABEL = re.compile(r"(?<!\\)[^\W\d]{2}|(?<!\?)[=:]")
_LAST_SPACE = re.compile(r"(?<!\\)(?: |\\s)\+?$")
_COUNTS_COLUMNS = re.compile(r"(?<!\))\{\d+\}")
_LONGEST_NUMBER = 60


class OutputPattern:
    def __init__(self, name: str, pattern: str) -> None:
        self.name, self._pattern = name, re.compile(pattern, re.MULTILINE)
        self._before, self._inside, self._after = _around_group(pattern)
        self._counts_columns = bool(_COUNTS_COLUMNS.search(pattern))  # its numbers may touch one another
        self._padded = self._with_any_padding(self._inside) or self._pattern
        self._for_any_number = self._with_any_padding(rf"[-+]?{_REAL}(?!\.?\d)|{_NO_VALUE}")

    def read(self, text: str, origin: str) -> float:
        """An iterating solver prints a value many times, and the last is the converged one."""
        own = _last(self._pattern, text)
        match = self._later_in_another_form(text, own) or own
        if match is None:
            raise ModelFailure(f"The pattern for {self.name} matches nothing in {origin}, which ends:\n{text[-600:]}")
        if match[1] is None:
            return parse_number("", self.name)
        match = self._past_non_numbers(text, match, (own or match)[1] or "1")
        return parse_number(self._whole_number(match), self.name)

    def _with_any_padding(self, group: str) -> re.Pattern[str] | None:
        """A field of fixed width has more spaces before a small value, and perhaps none before a negative one."""
        before, after = self._before, self._after
        if _LABEL.search(before) and not self._counts_columns:
            before = _LAST_SPACE.sub(lambda space: rf"(?:{space[0]}[ \t]*|(?<![\d.][EeDd])(?=[-+])|(?<=[=:]))", before)
            before += r"[ \t]*" * before.endswith(("=", ":"))
            after = re.sub(r"(?<!\\)\$$", lambda _: r"[ \t]*$", after)
        with suppress(re.error):  # the comments of a verbose pattern can hold brackets
            return re.compile(f"{before}({group}){after}", re.MULTILINE) if self._inside else None
        return None

    def _later_in_another_form(self, text: str, own: re.Match[str] | None) -> re.Match[str] | None:
        """An iterate that the pattern passed over for its sign, exponent, padding or missing decimal point."""
        if self._for_any_number is None:
            return None
        found, wording = None, _words_around(own) if own else ([], [])
        after = own.end(1) if own else 0
        next_line = _line_bounds(text, max(0, after))[1]
        for match in self._for_any_number.finditer(text, own.start() if own else 0):
            is_alike = match.start(1) > next_line and any(wording) and _words_around(match) == wording
            if match.start(1) >= after and (is_alike or self._is_respelt(match[1] or "")):
                found = match
        return found

    def _is_respelt(self, number: str) -> bool:
        unsigned = number.lstrip("+-")
        mantissa = re.sub(f"{_EXPONENT}$", "", unsigned)
        forms = [unsigned, mantissa] + [f"{mantissa}{letter}+00" for letter in "Ee" if mantissa != unsigned]
        with suppress(re.error):
            return is_number(number) and any(re.fullmatch(self._inside, form, self._pattern.flags) for form in forms)
        return False

    def _past_non_numbers(self, text: str, match: re.Match[str], sample: str) -> re.Match[str]:
        """Tries the pattern again with a number in place of each NaN, and fails if it ends up on one of those."""
        start, end = _line_bounds(text, match.start(1))
        begin = _line_bounds(text, match.start())[0]
        sample = sample.strip().lstrip("+-") if is_number(sample.strip()) else "1.0"
        mended, stand_ins = _with_stand_ins(text, begin, sample, end - start)
        again = _last(self._padded, mended, begin) if stand_ins else None
        if again is None or again[1] is None:
            return match
        for place, original in stand_ins.items():
            if place < again.end(1) and again.start(1) < place + len(sample):
                raise ModelFailure(f"The output {self.name} is {quoted(original)}, not a finite number.")
        is_later = mended.count("\n", begin, again.start(1)) > text.count("\n", begin, match.start(1))
        return again if is_later else match  # later: a row with a NaN in another column

    def _whole_number(self, match: re.Match[str]) -> str:
        """What the group took, with the rest of the number that it is part of."""
        text, taken = match.string, match[1].strip()
        start = match.start(1) + match[1].index(taken)
        end, reach = start + len(taken), max(0, start - _LONGEST_NUMBER)
        by_columns = self._counts_columns
        for number in _WITH_COMMAS.finditer(text, reach, end + _LONGEST_NUMBER):
            is_cut = number.start() < end and start < number.end() and "," not in self._before + self._after
            if taken.lstrip("+-") == number[0] or (is_cut and not by_columns):
                raise ModelFailure(
                    f"The output {self.name} is {quoted(number[0])}, which has a comma in it. Have the program print "
                    "a decimal point and no thousands; if the comma separates two values, put it in the pattern."
                )
        if not by_columns and _ENDS_IN_WILDCARD.search(self._before):
            start = _start_of_number(text, start, end)
        whole = _FROM_ITS_START.match(text, start)
        if whole is None or whole.end() <= end or not _ENDS_CLEANLY.match(text, whole.end()):
            return text[start:end]
        return text[start:end] if by_columns and text[end : whole.end()].isdigit() else whole[0]


def _with_stand_ins(text: str, begin: int, sample: str, usual_length: int) -> tuple[str, dict[int, str]]:
    """The text with the sample in place of all that is not finite, and what was at each such place."""
    parts, length, copied, stand_ins = [], 0, 0, {}
    for token in _non_numbers(text, begin):
        if not _is_banner(token, usual_length):
            parts += [text[copied : token.start()], sample]
            stand_ins[length + token.start() - copied] = token[0]
            length, copied = length + token.start() - copied + len(sample), token.end()
    return "".join(parts) + text[copied:], stand_ins


def _non_numbers(text: str, place: int) -> Iterator[re.Match[str]]:
    while hint := _MAYBE_NOT_FINITE.search(text, place):
        start, place = _line_bounds(text, hint.start())
        yield from _NOT_FINITE.finditer(text, start, place)


def _start_of_number(text: str, start: int, end: int) -> int:
    """A wildcard before the group may have swallowed the sign, the first digits, or all but the exponent."""
    for token in _WHOLE_TOKEN.finditer(text, max(0, start - _LONGEST_NUMBER), end + _LONGEST_NUMBER):
        if token.start() < start < token.end():
            previous, is_signed = text[token.start() - 1 : token.start()], token[0][0] in "+-"
            if previous.isalpha() or previous in ("_", "-"):  # part of a name such as S11 or run-5, or a rule
                return token.start() + 1 if is_signed else start
            return token.start()
    return start


def _last(pattern: re.Pattern[str], text: str, start: int = 0) -> re.Match[str] | None:
    return next(iter(deque(pattern.finditer(text, start), maxlen=1)), None)


def _line_bounds(text: str, place: int) -> tuple[int, int]:
    end = text.find("\n", place)
    return text.rfind("\n", 0, place) + 1, len(text) if end < 0 else end


def _words_around(match: re.Match[str]) -> tuple[list[str], ...]:
    start, end = _line_bounds(match.string, max(0, match.start(1)))
    sides = match.string[start : match.start(1)], re.sub(rf"^{_EXPONENT}", "", match.string[match.end(1) : end])
    return tuple(re.findall(r"[^\W\d]+", _WHOLE_TOKEN.sub(" ", side)) for side in sides)


def _is_banner(token: re.Match[str], usual_length: int) -> bool:
    """Stars that begin a line are decoration, unless the line is as long as the one with the last good value."""
    start, end = _line_bounds(token.string, token.start())
    line = token.string[start:end]
    return (
        token[0][0] == "*" and line.lstrip().startswith("*") and (len(line) != usual_length or bool(line.strip("* ")))
    )


def _around_group(pattern: str) -> tuple[str, str, str]:
    """The pattern before, within and after its one capturing group."""
    opening, depth = None, 0
    for token in _PATTERN_TOKEN.finditer(pattern):
        if opening is None:
            opening = token if token[0] == "(" or token[0].startswith("(?P<") else None
        elif token[0] == ")" and not depth:
            return pattern[: opening.start()], pattern[opening.end() : token.start()], pattern[token.end() :]
        else:
            depth += token[0].startswith("(") - (token[0] == ")")
    return pattern, "", ""
