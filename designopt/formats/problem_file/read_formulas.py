"""Reads the entries that hold a formula: named formulas, objectives and constraints."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import islice

from designopt.errors import Diagnostic, did_you_mean, quoted
from designopt.formats.problem_file.typed_fields import LABELS, Entry
from designopt.language.comparisons import Comparisons
from designopt.language.dialects import differences
from designopt.language.functions import CONSTANTS, FUNCTIONS, MODULES
from designopt.language.syntax import FormulaError, Node, parse
from designopt.problem.definition import Constraint, Formula, Objective
from designopt.problem.expression import Expression, placed
from designopt.problem.variables import Catalogue

_MOST_WARNINGS = 5  # about one formula


@dataclass(frozen=True)
class ExpressionReader:
    names: Collection[str]  # every name that the file declares, mended or not
    catalogues: Mapping[str, Catalogue | None]  # by variable; None where the catalogue has errors
    warn: Callable[[Diagnostic], None]

    def formula(self, name: str, raw: object) -> Expression:
        entry = Entry(("formulas", name), raw, 'area = "b*h"', short="formula")
        entry.allow("formula", *LABELS)
        text, tree = self._parse(entry, "formula")
        return Expression(Formula(name, text, **entry.labels()), entry.key_of("formula"), (tree,))

    def objective(self, name: str, raw: object) -> Expression:
        entry = Entry(("objectives", name), raw, 'mass = { minimize = "density*volume" }')
        entry.allow("minimize", "maximize", *LABELS)
        if ("minimize" in entry) == ("maximize" in entry):
            raise entry.error("An objective needs either minimize or maximize.")
        field = "minimize" if "minimize" in entry else "maximize"
        text, tree = self._parse(entry, field)
        if tree.kind == "compare":
            raise entry.error("An objective is a quantity, not a comparison.", "Make it a limit instead.", field)
        objective = Objective(name, text, maximize=field == "maximize", **entry.labels())
        return Expression(objective, entry.key_of(field), (tree,))

    def constraint(self, name: str, raw: object) -> Expression | None:
        """None when it is switched off; its formula may then be unfinished."""
        entry = Entry(("constraints", name), raw, 'strength = "stress <= 250"', short="formula")
        entry.allow("formula", "tolerance", "enabled", *LABELS)
        if not entry.switch("enabled", default=True):
            return None
        text, tree = self._parse(entry, "formula")
        key = entry.key_of("formula")
        try:
            found = Comparisons.of(tree)
        except FormulaError as error:
            raise placed(error, key) from None
        tolerance = entry.positive("tolerance", or_zero=True)
        limit = Constraint(
            name, text, sides=tuple(found.sides), tolerance=tolerance, logic=found.logic, **entry.labels()
        )
        return Expression(limit, key, tuple(found.trees))

    def _parse(self, entry: Entry, field: str) -> tuple[str, Node]:
        raw = entry.required(field)
        text = entry.text(field) if type(raw) not in (int, float) else repr(entry.number(field))
        return text, self.tree(text, entry.key_of(field))

    def tree(self, text: str, key: tuple[str, ...]) -> Node:
        """Parsed, with its names checked, and a warning wherever it may not mean what was intended."""
        try:
            tree = parse(text, self.names)
            for node in tree.names():
                self._check_name(node)
        except FormulaError as error:
            raise placed(error, key) from None
        if ", " in text and (comma := re.search(r"(?<![\w.])\d+,\d", text)):
            message = "This comma separates two values; it is not a decimal comma."
            remedy = "Write a decimal point, or a space after the comma."
            self.warn(Diagnostic(message, remedy, True, key, comma.span()))
        for difference in islice(differences(text, tree), _MOST_WARNINGS):
            self.warn(Diagnostic(difference.message, difference.remedy, True, key, difference.span))
        return tree

    def _check_name(self, node: Node) -> None:
        name, dot, column = node.text.partition(".")
        if name in self.catalogues:
            catalogue = self.catalogues[name]
            if catalogue and column not in catalogue.columns:
                columns = [f"{name}.{known}" for known in catalogue.columns]
                remedy = did_you_mean(node.text if dot else "", columns, f"Use one of {', '.join(columns[:9])}.")
                raise FormulaError(f"{quoted(node.text)} is not a column of the catalogue.", remedy, node.span)
        elif dot and name in self.names and node.text not in CONSTANTS:
            raise FormulaError(f"{name} has no columns.", "Only a catalogue variable takes a dot.", node.span)
        elif node.text not in self.names and node.text not in CONSTANTS:
            raise FormulaError(f"{quoted(node.text)} is not defined.", self._name_hint(node.text), node.span)

    def _name_hint(self, typed: str) -> str:
        module, _, name = typed.rpartition(".")
        name = name.lower() if module.lower() in ("", *MODULES) else typed
        if name == "pi":
            return "Did you mean 'pi'?"
        if name in FUNCTIONS:
            return f"Write {FUNCTIONS[name].signature}."
        if name in ("true", "false"):
            return "Write 1 for true and 0 for false."
        if name in ("inf", "infinity", "nan"):
            return "Only finite numbers can be used."
        # Never a built-in constant: a missing E or phi is not e or pi.
        return did_you_mean(typed.partition(".")[0], self.names, "Add it as a variable, constant or formula.")
