"""Edits a problem file's text in place, keeping its comments and order. It may be half-finished."""

from collections.abc import Container, Mapping, MutableMapping
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Item, SingleKey, Table

from designopt.errors import InputError, did_you_mean, quoted
from designopt.formats.problem_file.reader import examine
from designopt.formats.problem_file.toml_text import TomlText, standard_toml
from designopt.formats.text import tidy
from designopt.language.functions import CONSTANTS
from designopt.language.syntax import FormulaError, parse, tokens
from designopt.problem.variables import Catalogue, as_number

Key = tuple[str, ...]

# An entry may be written as just the value of this field.
SHORT_FIELDS = {"constants": "value", "formulas": "formula", "constraints": "formula"}
_FORMULA_FIELDS = {
    "constants": ("value",),
    "variables": ("min", "max", "step", "values", "start"),
    "formulas": ("formula",),
    "objectives": ("minimize", "maximize"),
    "constraints": ("formula",),
}


class Document:
    def __init__(self, text: str) -> None:
        text = tidy(text)
        TomlText(text, "").parse()  # for its errors, which say more than tomlkit's
        try:
            self._toml = tomlkit.parse(standard_toml(text))
        except (TOMLKitError, RecursionError) as error:
            raise InputError(f"The problem's text cannot be edited ({error}). Simplify that part of it.") from None

    @property
    def text(self) -> str:
        return tomlkit.dumps(self._toml)

    def get(self, key: Key) -> Any:
        """The plain value at a key, or None."""
        item = self._item(key)
        return item.unwrap() if hasattr(item, "unwrap") else item

    def entries(self, section: str) -> dict[str, dict[str, Any]]:
        """A section's entries, each in its long form."""
        return long_form(section, self.get((section,)))

    def set(self, key: Key, value: object) -> None:
        """None removes the key."""
        if value is None:
            parent = self._item(key[:-1])
            if isinstance(parent, MutableMapping):
                parent.pop(key[-1], None)
            return
        if not isinstance(self._item(key[:-1]), Mapping):
            self.set(key[:-1], {})
        self._item(key[:-1])[key[-1]] = _as_item(key, value)

    def set_each(self, key: Key, values: Mapping[str, object]) -> None:
        for name, value in values.items():
            self.set((*key, name), value)

    def set_fields(self, section: str, name: str, fields: Mapping[str, object]) -> None:
        """Changes some fields of an entry, which stays in its short form if it can."""
        entry, short = self._item((section, name)), SHORT_FIELDS.get(section, "")
        if not isinstance(entry, Mapping):
            merged = ({} if entry is None else self.entries(section)[name]) | dict(fields)
            merged = {field: value for field, value in merged.items() if value is not None}
            self.set((section, name), merged[short] if list(merged) == [short] else merged)
        elif isinstance(entry, Table) or all(field in entry and value is not None for field, value in fields.items()):
            self.set_each((section, name), fields)
        else:  # an inline table is written afresh, or its commas and spaces would come out ragged
            merged = self.entries(section)[name] | dict(fields)
            self.set((section, name), {field: value for field, value in merged.items() if value is not None})

    def set_constants(self, values: Mapping[str, object]) -> None:
        """Each to a number, or to a formula of the others."""
        known = self.entries("constants")
        # A formula may have given its constant a unit, which a number in its place has to keep.
        unstated = [n for n in values if isinstance(known.get(n, {}).get("value"), str) and not known[n].get("unit")]
        draft = examine(self.text).draft if unstated else None
        units = {c.name: {"unit": c.unit} for c in (draft.constants if draft else ()) if c.name in unstated and c.unit}
        for name, value in values.items():
            if name not in known:
                listed = f"The constants are {', '.join(list(known)[:20])}." if known else "This problem has none."
                raise InputError(f"There is no constant called {quoted(name)}. {did_you_mean(name, known, listed)}")
            self.set_fields("constants", name, {"value": _number_or_formula(value, name, known)} | units.get(name, {}))

    def set_catalogue(self, catalogue: Catalogue) -> None:
        def cell(column: str, value: float) -> object:
            unit = catalogue.units.get(column)
            return {"value": plain_number(value), "unit": unit} if unit else plain_number(value)

        rows = {
            name: {c: cell(c, cells[row]) for c, cells in catalogue.columns.items()}
            for row, name in enumerate(catalogue.rows)
        }
        self.set(("tables", catalogue.name), rows)

    def rename_key(self, key: Key, new: str) -> None:
        """Keeps the entry's place and comment."""
        text = self.text
        for start, end in reversed(TomlText(text, "").key_spans(key)):
            text = text[:start] + SingleKey(new).as_string() + text[end:]
        self._toml = Document(text)._toml

    def rename(self, section: str, old: str, new: str) -> None:
        """Renames an entry and every use of it."""
        is_alias = section == "objectives" and old in self.names(but="objectives")
        self.rename_key((section, old), new)
        if section == "tables":
            for name, fields in self.entries("variables").items():
                if fields.get("table") == old:
                    self.set_fields("variables", name, {"table": new})
        elif section != "constraints" and not is_alias:
            self.rename_in_formulas(old, new)

    def rename_row(self, table: str, old: str, new: str) -> None:
        self.rename_key(("tables", table, old), new)
        for name, fields in self.entries("variables").items():
            if (fields.get("table"), fields.get("start")) == (table, old):
                self.set_fields("variables", name, {"start": new})

    def rename_column(self, table: str, old: str, new: str) -> None:
        for row, cells in self.entries("tables")[table].items():
            if isinstance(cells, dict):
                self.set(("tables", table, row), {new if column == old else column: v for column, v in cells.items()})
        for name, fields in self.entries("variables").items():
            if fields.get("table") == table:
                self.rename_in_formulas(f"{name}.{old}", f"{name}.{new}")

    def rename_in_formulas(self, old: str, new: str) -> None:
        for section, fields in _FORMULA_FIELDS.items():
            for name, entry in self.entries(section).items():
                for field in fields:
                    typed = None if "table" in entry else entry.get(field)  # a catalogue's start names a row
                    if (changed := _renamed(typed, old, new)) != typed:
                        self.set_fields(section, name, {field: changed})

    def names(self, but: str = "") -> list[str]:
        """Every name that formulas share."""
        sections = [section for section in ("variables", "constants", "formulas", "objectives") if section != but]
        outputs = self.get(("model", "outputs"))
        listed = [str(name) for name in outputs] if isinstance(outputs, list | dict) else []
        return [name for section in sections for name in self.entries(section)] + listed

    def _item(self, key: Key) -> Any:
        item: Any = self._toml
        for part in key:
            item = item.get(part) if isinstance(item, Mapping) else None
        return item


def long_form(section: str, raw: object) -> dict[str, dict[str, Any]]:
    short = SHORT_FIELDS.get(section, "value")
    return {n: e if isinstance(e, dict) else {short: e} for n, e in raw.items()} if isinstance(raw, dict) else {}


def plain_number(value: float) -> float | int:
    """60 rather than 60.0, as a person would write it."""
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _as_item(key: Key, value: object) -> Item:
    if not isinstance(value, Mapping):
        return tomlkit.item(value)
    if len(key) == 1 or (len(key) == 2 and key[0] == "tables"):
        table = tomlkit.table(is_super_table=key == ("tables",))
        for name, part in value.items():
            table[name] = _as_item((*key, name), part)
        return table
    pairs = (
        f"{SingleKey(name).as_string()} = {_as_item((*key, name), part).as_string()}" for name, part in value.items()
    )
    return tomlkit.value(f"{{ {', '.join(pairs)} }}" if value else "{}")


def _number_or_formula(given: object, name: str, constants: Container[str]) -> object:
    try:
        return plain_number(as_number(given, name))
    except InputError:
        with suppress(FormulaError):
            if isinstance(given, str) and all(n.text in constants or n.text in CONSTANTS for n in parse(given).names()):
                return given
        raise


def _renamed(formula: object, old: str, new: str) -> object:
    if isinstance(formula, list):
        return [_renamed(item, old, new) if isinstance(item, str) else item for item in formula]
    if not isinstance(formula, str):
        return formula
    found = tokens(formula)
    for place in reversed(range(len(found))):
        token = found[place]
        is_call = place + 1 < len(found) and found[place + 1].text == "("
        is_column = token.text.startswith(f"{old}.") and token.text not in CONSTANTS
        if token.kind == "name" and not is_call and (token.text == old or is_column):
            formula = formula[: token.span[0]] + new + formula[token.span[0] + len(old) :]
    return formula
