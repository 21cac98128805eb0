"""Compiles formula trees into a flat list of array operations that evaluates a whole batch."""

from collections.abc import Mapping, Sequence

import numpy as np

from designopt.arrays import Floats
from designopt.problem.functions import CONSTANTS, FUNCTIONS, OPERATORS, Operation
from designopt.problem.syntax import Node

# Every intermediate array lives until its chunk is done, so this bounds the memory in use.
_NUMBERS_PER_CHUNK = 4_000_000


def _look_up(column: Floats, row: Floats) -> Floats:
    return column[row.astype(np.intp)]


class Tape:
    """Slots hold inputs, numbers and results. Constant parts are folded and repeated parts are shared."""

    def __init__(self, input_count: int) -> None:
        self.names: dict[str, int] = {}
        self._input_count = input_count
        self._slots: list[Floats | None] = [None] * input_count
        self._steps: list[tuple[Operation, int, tuple[int, ...]]] = []
        self._known: dict[object, int] = {}

    def number(self, value: float) -> int:
        key = float(value).hex()
        if key not in self._known:
            self._known[key] = self._add(np.asarray(value, dtype=float))
        return self._known[key]

    def catalogue_column(self, row_slot: int, column: Sequence[float]) -> int:
        return self._apply(_look_up, self._add(np.array(column, dtype=float)), row_slot)

    def compile(self, node: Node) -> int:
        """The slot that will hold the node's value."""
        if node.kind == "number":
            return self.number(node.value)
        if node.kind == "name":
            return self.names[node.text] if node.text in self.names else self.number(CONSTANTS[node.text])
        slots = list(map(self.compile, node.operands))
        if node.kind == "negate":
            return self._apply(np.negative, *slots)
        if node.kind == "call":
            return self._apply(FUNCTIONS[node.text].apply, *slots)
        operators = node.operators
        if node.kind == "compare":  # a < b < c means a < b and b < c
            slots = [self._apply(OPERATORS[o], *slots[i : i + 2]) for i, o in enumerate(operators)]
            operators = ("and",) * (len(slots) - 1)
        result = slots[0]
        for operator, slot in zip(operators, slots[1:], strict=True):
            if operator == "^" and slot == self.number(2):
                operator, slot = "*", result
            result = self._apply(OPERATORS[operator], result, slot)
        return result

    def run(self, wanted: Sequence[int], values: Floats, outputs: Floats) -> Floats:
        """The wanted slots, a row for each design."""
        # Contiguous columns keep NumPy on one code path, so a result does not depend on its batch.
        inputs = np.concatenate((values, outputs), axis=1).T.copy()
        results = np.empty((len(wanted), len(values)))
        chunk = max(1, _NUMBERS_PER_CHUNK // len(self._slots))
        for first in range(0, len(values), chunk):
            slots = [*inputs[:, first : first + chunk], *self._slots[self._input_count :]]
            for operation, target, arguments in self._steps:
                if len(arguments) == 2:  # most steps; skipping the list saves a third of the time
                    slots[target] = operation(slots[arguments[0]], slots[arguments[1]])
                else:
                    slots[target] = operation(*[slots[slot] for slot in arguments])
            part = results[:, first : first + chunk]
            for row, slot in enumerate(wanted):
                part[row] = slots[slot]
        return results.T

    def _add(self, content: Floats | None) -> int:
        self._slots.append(content)
        return len(self._slots) - 1

    def _apply(self, operation: Operation, *arguments: int) -> int:
        contents = [self._slots[slot] for slot in arguments]
        if all(content is not None for content in contents):
            with np.errstate(all="ignore"):
                return self.number(float(operation(*contents)))
        key = (operation, arguments)
        if key not in self._known:
            self._known[key] = self._add(None)
            self._steps.append((operation, self._known[key], arguments))
        return self._known[key]


def constant_value(node: Node, constants: Mapping[str, float | None]) -> float | None:
    """The tree's value, or None when it reads a name that is not among the constants."""
    tape = Tape(0)
    for name in node.names():
        if (value := constants.get(name.text)) is None:
            return None
        tape.names[name.text] = tape.number(value)
    return float(tape.run([tape.compile(node)], np.empty((1, 0)), np.empty((1, 0)))[0, 0])
