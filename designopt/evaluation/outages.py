"""The evidence on whether failures are their designs' fault, or the model has stopped working.

A failure stays in doubt, and out of the journal, until a call that began after it has succeeded. Most are cleared by
the search's own next success. Otherwise a *witness* decides: a design that the model has solved before is run again.
"""

import re
import time
from functools import lru_cache
from typing import NamedTuple

from designopt.evaluation.worker.answers import Inputs
from designopt.evaluation.worker.logs import without_inputs

# Failed calls in a row before a witness is asked. A witness costs a whole simulation, so a failing region gets few.
_STREAK, _STREAK_IF_STRANGE = 10, 3
_WITNESSES = 3
_MOST_FLUKES = 5
_MOST_KINDS = 5
_WORD = re.compile(r"(?<![\w/\\.-])[^\W\d_]+(?![\w/\\-])")  # no numbers or paths, which vary with the design


def calls_for_checks(failures: int) -> int:
    """To set aside from a run's budget. The true number varies with the workers, and a run's designs must not."""
    usual_kinds = min(failures, 2)
    return failures and 1 + 2 * usual_kinds + failures // _STREAK


class Failure(NamedTuple):
    inputs: Inputs
    message: str
    words: frozenset[str]
    arrived: float


class Evidence:
    def __init__(self) -> None:
        self.doubtful: dict[bytes, Failure] = {}
        self.flukes = 0  # failures that did not come again
        self._solved: dict[bytes, Inputs] = {}
        self._familiar: set[str] = set()  # the words of failures that were their designs' fault
        self._kinds = self._streak = 0
        self._worked_at = 0.0
        self._passed_on: set[bytes] = set()

    def note_solved(self, key: bytes, inputs: Inputs) -> None:
        """Keeps the first and the newest, which lie far apart."""
        if key not in self._solved and len(self._solved) >= _WITNESSES:
            del self._solved[list(self._solved)[1]]
        self._solved[key] = inputs

    def note_call(self, began: float, worked: bool) -> None:
        self._streak = 0 if worked else self._streak + 1
        self._worked_at = max(self._worked_at, began) if worked else self._worked_at

    def note_failure(self, key: bytes, inputs: Inputs, message: str) -> None:
        self.doubtful[key] = Failure(inputs, message, _words(message), time.perf_counter())

    def note_genuine(self, message: str) -> None:
        """From now on, failures in these words are not tried twice."""
        if not (words := _words(message)) <= self._familiar:
            self._familiar |= words
            self._kinds += 1

    def note_passed_on(self) -> None:
        """The search has been given these failures, so they can no longer turn into results."""
        self._passed_on = set(self.doubtful)

    def witnesses(self) -> list[tuple[bytes, Inputs]]:
        """Those to try, newest first; more of them for a model that is known to fail by chance."""
        solved = list(self._solved.items())[::-1]
        return [solved[turn % len(solved)] for turn in range(_WITNESSES + min(self.flukes, _MOST_FLUKES)) if solved]

    def strange(self) -> bytes | None:
        """A failure unlike any that has proved to be a design's fault."""
        return next(filter(self.is_strange, self.doubtful), None)

    def is_strange(self, key: bytes) -> bool:
        can_learn = bool(self._solved) and self._kinds < _MOST_KINDS and key not in self._passed_on
        return can_learn and key in self.doubtful and not self.doubtful[key].words <= self._familiar

    def works_since(self, key: bytes) -> bool:
        return self._streak == 0 and self._worked_at > self.doubtful[key].arrived

    @property
    def has_witness(self) -> bool:
        return bool(self._solved)

    @property
    def has_passed_on_doubts(self) -> bool:
        return not self._passed_on.isdisjoint(self.doubtful)

    @property
    def is_alarming(self) -> bool:
        if self._streak < _STREAK_IF_STRANGE or not self._solved:
            return False
        return self._streak >= _STREAK or self.strange() is not None

    def cleared(self) -> dict[bytes, str]:
        """Takes out the failures that are no longer in doubt."""
        keys = [
            k for k, failure in self.doubtful.items() if failure.arrived < self._worked_at and not self.is_strange(k)
        ]
        return {key: self.doubtful.pop(key).message for key in keys}

    def forget_doubts(self) -> None:
        self.doubtful, self._passed_on, self._streak = {}, set(), 0


def _words(message: str) -> frozenset[str]:
    return _words_in(without_inputs(message))


@lru_cache(maxsize=16)  # the failures of a vectorised call share one log
def _words_in(text: str) -> frozenset[str]:
    return frozenset(_WORD.findall(text))
