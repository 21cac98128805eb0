"""What the compiled formulas show without being run: which results are whole numbers, and which terms cancel."""

import copy
from collections.abc import Collection, Sequence
from functools import cache, partial

import numpy as np

from designopt.arrays import Floats
from designopt.language.functions import FUNCTIONS, OPERATORS
from designopt.language.graph import Graph, Program


def _named(*names: str) -> set[object]:
    return {OPERATORS[name] if name in OPERATORS else FUNCTIONS[name].apply for name in names}


_ALWAYS_WHOLE = _named("floor", "ceil", "sign", "not", "and", "or", "<", "<=", ">", ">=", "==", "!=")
_ALWAYS_WHOLE |= {FUNCTIONS["and"].apply, FUNCTIONS["or"].apply}
_KEEPS_WHOLE = _named("+", "-", "*", "abs", "min", "max", "sum", "mod", "round") | {np.negative, np.square}
_ADDS = _named("+", "-", "sum")
_KEEPS_TERMS = _named("abs", "min", "max") | {np.negative}


def whole_slots(graph: Graph, whole_inputs: Collection[int]) -> set[int]:
    """The slots that hold a whole number in every design."""
    whole = {*whole_inputs, *(slot for slot, value in graph.numbers.items() if value.is_integer())}
    whole |= {slot for slot, column in graph.columns.items() if all(float(cell).is_integer() for cell in column)}
    for slot, (operation, arguments) in graph.steps.items():
        if operation is FUNCTIONS["if"].apply:
            is_whole = whole.issuperset(arguments[1:])
        elif operation is np.power:
            is_whole = whole.issuperset(arguments) and graph.numbers.get(arguments[1], -1) >= 0
        else:
            is_whole = operation in _ALWAYS_WHOLE or (operation in _KEEPS_WHOLE and whole.issuperset(arguments))
        if is_whole or (operation is FUNCTIONS["round"].apply and len(arguments) == 1):
            whole.add(slot)
    return whole


class TermSizes:
    """For each pair of slots, the largest term that is added or subtracted in either; zero where none is."""

    def __init__(self, graph: Graph, left: Sequence[int], right: Sequence[int]) -> None:
        # Compiled on first use, as the editor reads a problem at every keystroke.
        self._program = cache(partial(_term_program, graph, left, right))

    def __call__(self, values: Floats, outputs: Floats) -> Floats:
        return self._program()(values, outputs)


def _term_program(graph: Graph, left: Sequence[int], right: Sequence[int]) -> Program:
    graph = copy.copy(graph)
    sizes: dict[int, int] = {}  # for the slots in which something can cancel

    def size(slot: int) -> int:
        return sizes[slot] if slot in sizes else graph.apply(np.abs, slot)

    for slot, (operation, arguments) in list(graph.steps.items()):
        if operation in _ADDS:
            sizes[slot] = graph.apply(FUNCTIONS["max"].apply, *map(size, arguments))
        elif not any(argument in sizes for argument in arguments):
            continue
        elif operation in _KEEPS_TERMS:
            sizes[slot] = graph.apply(FUNCTIONS["max"].apply, *(sizes[a] for a in arguments if a in sizes))
        elif operation in (np.multiply, np.square, np.sqrt):
            sizes[slot] = graph.apply(operation, *map(size, arguments))
        elif operation is np.divide and arguments[0] in sizes:
            sizes[slot] = graph.apply(operation, size(arguments[0]), graph.apply(np.abs, arguments[1]))
        elif operation is np.power and graph.numbers.get(arguments[1], 0) > 0:
            sizes[slot] = graph.apply(operation, size(arguments[0]), arguments[1])
        elif operation is FUNCTIONS["if"].apply and any(branch in sizes for branch in arguments[1:]):
            sizes[slot] = graph.apply(operation, arguments[0], *map(size, arguments[1:]))
    zero = graph.number(0)
    pairs = zip(left, right, strict=True)
    return Program(graph, [graph.apply(np.fmax, sizes.get(a, zero), sizes.get(b, zero)) for a, b in pairs])
