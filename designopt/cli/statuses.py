"""Exit statuses."""

from collections.abc import Sequence
from typing import Protocol

SUCCESS, FAILURE, BAD_INPUT, INFEASIBLE, ENDLESS, INTERRUPTED = 0, 1, 2, 3, 4, 130


class _Outcome(Protocol):  # a Result, whose import would slow `--help`
    @property
    def feasible(self) -> bool: ...
    @property
    def runaway(self) -> tuple[str, ...]: ...


def status_of(results: Sequence[_Outcome]) -> int:
    if any(result.runaway for result in results):
        return ENDLESS
    return SUCCESS if all(result.feasible for result in results) else INFEASIBLE
