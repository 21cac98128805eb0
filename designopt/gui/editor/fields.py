"""How each cell of the editor's tables reads from and writes to the problem file. Nothing here is Qt."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from designopt.errors import Diagnostic, InputError, did_you_mean, quoted
from designopt.formats.problem_file.document import Document, long_form, plain_number
from designopt.formats.problem_file.read_variables import NAME_RULE
from designopt.language.syntax import is_name
from designopt.problem.variables import as_number

Fields = dict[str, Any]

KINDS = ("Continuous", "Logarithmic", "Whole number", "Stepped", "List", "Catalogue")
GOALS = {"Minimise": "minimize", "Maximise": "maximize"}


def number_or_text(text: str) -> object:
    """What is not a number is kept as typed, and the reader then says in place what is wrong with it."""
    try:
        return plain_number(as_number(text, ""))
    except InputError:
        return text or None


def editor_advice(diagnostic: Diagnostic) -> str:
    """A remedy that shows the file's syntax is no help to someone who sees only tables."""
    shows_syntax = re.search(r'= [{"\[]|square brackets\.$', diagnostic.remedy) and not diagnostic.span
    return f"{diagnostic.message} Fill it in." if shows_syntax and diagnostic.key else diagnostic.advice


def editor_line(diagnostic: Diagnostic) -> str:
    place = diagnostic.key[1] if len(diagnostic.key) > 1 else "" if diagnostic.key else f"Line {diagnostic.line}"
    return f"{'⚠' if diagnostic.is_warning else '✗'} {place}{': ' * bool(place)}{editor_advice(diagnostic)}"


def shown(value: object) -> str:
    return "" if value is None else ", ".join(map(str, value)) if isinstance(value, list) else str(value)


@dataclass(frozen=True)
class Field:
    title: str
    keys: tuple[str, ...]  # whose errors it shows
    width: int  # 0 takes a share of what is left
    read: Callable[[Fields], str]
    write: Callable[[Fields, str], Fields] | None  # the keys to change; None removes one
    style: str = "text"  # or "number", "formula", "switch", "result"
    choices: tuple[str, ...] = ()
    hint: str = ""
    takes_constants: bool = False  # a number that may be a formula of constants


def _plain(title: str, key: str, width: int, style: str = "text", hint: str = "") -> Field:
    def write(_: Fields, text: str) -> Fields:
        return {key: number_or_text(text) if style == "number" else text or (text if style == "formula" else None)}

    return Field(title, (key,), width, lambda fields: shown(fields.get(key)), write, style, hint=hint)


def _of_constants(title: str, key: str, width: int) -> Field:
    hint = "A number, or a formula of constants such as 2*pi"
    return replace(_plain(title, key, width, "number", hint), takes_constants=True)


def kind_of(fields: Fields) -> str:
    marks = (
        "table" in fields,
        "values" in fields,
        "step" in fields,
        fields.get("integer"),
        fields.get("scale") == "log",
        True,
    )
    return next(kind for kind, mark in zip(KINDS[::-1], marks, strict=True) if mark)


def _chosen(text: str, choices: tuple[str, ...]) -> str:
    matching = [choice for choice in choices if choice.lower() == text.lower().replace("mize", "mise")]
    if not matching:
        raise InputError(
            f"{quoted(text)} cannot go here. {did_you_mean(text, choices, f'Choose from {shown(list(choices))}.')}"
        )
    return matching[0]


def _write_kind(fields: Fields, text: str) -> Fields:
    kind = _chosen(text or KINDS[0], KINDS)
    own: dict[str, Fields] = {
        "Logarithmic": {"scale": "log"},
        "Whole number": {"integer": True},
        "Stepped": {"step": 1},
    }
    own |= {"List": {"values": [], "min": None, "max": None}, "Catalogue": {"table": "", "min": None, "max": None}}
    return (
        {}
        if kind == kind_of(fields)
        else dict.fromkeys(("table", "values", "step", "integer", "scale")) | own.get(kind, {})
    )


def _write_options(fields: Fields, text: str) -> Fields:
    """What is typed shows the kind: one number is a step, several are a list, and a name is a catalogue."""
    # Spaces separate plain numbers, but not the parts of a formula.
    is_formula = bool(re.search(r"[*/^(]|\s[-+]\s", text)) and not re.fullmatch(r"[^\W\d][\w ]* \([\w ]*\)", text)
    separators = r"(?:;\s*|,\s+|,$)(?![^()]*\))" if is_formula else r"[;\s]+|,\s+|,$"
    kind, parts = kind_of(fields), [part for part in re.split(separators, text) if part]
    if not text:
        return _write_kind(fields, KINDS[0]) if kind in KINDS[3:] else {}
    if kind == "Catalogue" or (text[0].isalpha() and not is_formula):
        return _write_kind(fields, "Catalogue") | {"table": text}
    if text.count(",") > 1 and len(parts) == 1 and "(" not in text:
        parts = text.split(",")
    if kind == "List" or len(parts) > 1:
        return _write_kind(fields, "List") | {"values": list(map(number_or_text, parts))}
    return _write_kind(fields, "Stepped") | {"step": number_or_text(text)}


def _write_scatter(_: Fields, text: str) -> Fields:
    normal, size = re.fullmatch(r"(?:(sd|σ|s\.d\.)\s*=?|±|\+/?-)?\s*(.*)", text, re.IGNORECASE | re.DOTALL).groups()  # type: ignore[union-attr]
    return {"plus_minus": None, "deviation": None} | {"deviation" if normal else "plus_minus": number_or_text(size)}


def _read_scatter(fields: Fields) -> str:
    return (
        f"sd {fields['deviation']}"
        if "deviation" in fields
        else f"± {fields['plus_minus']}"
        if "plus_minus" in fields
        else ""
    )


def _aim(fields: Fields) -> str:
    return "maximize" if "maximize" in fields else "minimize"


def _write_goal(fields: Fields, text: str) -> Fields:
    return dict.fromkeys(GOALS.values()) | {GOALS[_chosen(text, tuple(GOALS))]: fields.get(_aim(fields), "")}


def _result(title: str) -> Field:
    return Field(title, (), 230, lambda _: "", None, "result", hint="At today's values, or the middle of each range")


NAME = Field("Name", (), 135, lambda _: "", None)
_UNIT, _DESCRIPTION = _plain("Unit", "unit", 75), _plain("Description", "description", 0)
_FORMULA = _plain("Formula", "formula", 0, "formula")
_SCATTER = Field(
    "Tolerance",
    ("plus_minus", "deviation"),
    85,
    _read_scatter,
    _write_scatter,
    hint="Manufacturing scatter: 0.1 for ±0.1, or sd 0.1",
)


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    purpose: str
    noun: str  # empty where rows cannot be added
    fields: tuple[Field, ...]
    blank: Callable[[], Fields] = dict

    def entries(self, raw: Fields | None) -> dict[str, Fields]:
        return long_form(self.key, (raw or {}).get(self.key))

    def check_name(self, document: Document, name: str) -> None:
        free_text = self.key in ("constraints", "objectives")
        if not name or not (free_text or is_name(name)):
            raise InputError(f"{quoted(name)} cannot be a name. {NAME_RULE}")
        if name in (document.entries(self.key) if free_text else document.names(but="objectives")):
            raise InputError(f"The name {quoted(name)} is already in use. Choose another.")

    def add(self, document: Document, name: str) -> None:
        self.check_name(document, name)
        document.set_fields(self.key, name, self.blank())

    def rename(self, document: Document, old: str, new: str) -> None:
        if new != old:
            self.check_name(document, new)
            if self.key != "constraints" and new in document.names():  # its uses would merge with the other's
                raise InputError(f"The name {quoted(new)} is already in use. Choose another.")
            document.rename(self.key, old, new)

    def write(self, document: Document, name: str, field: Field, text: str) -> None:
        fields = long_form(self.key, {name: document.get((self.key, name))})[name]
        if field.write and text != field.read(fields):
            document.set_fields(self.key, name, field.write(fields, text))

    def remove(self, document: Document, name: str) -> None:
        document.set((self.key, name), None)


class _Outputs(Section):
    """A model's outputs are a plain list until one of them needs more than a name."""

    def entries(self, raw: Fields | None) -> dict[str, Fields]:
        model = (raw or {}).get("model")
        outputs = model.get("outputs") if isinstance(model, dict) else None
        return {str(name): {} for name in outputs} if isinstance(outputs, list) else long_form(self.key, outputs)

    def _change(self, document: Document, change: Callable[[dict[str, Fields]], dict[str, Fields]]) -> None:
        outputs = change(self.entries({"model": document.get(("model",))}))
        kept = {
            name: {key: value for key, value in fields.items() if value is not None} for name, fields in outputs.items()
        }
        document.set(("model", "outputs"), kept if any(kept.values()) else list(kept))

    def add(self, document: Document, name: str) -> None:
        self.check_name(document, name)
        self._change(document, lambda outputs: outputs | {name: {}})

    def rename(self, document: Document, old: str, new: str) -> None:
        if new != old:
            self.check_name(document, new)
            self._change(document, lambda outputs: {new if name == old else name: f for name, f in outputs.items()})
            document.rename_in_formulas(old, new)

    def write(self, document: Document, name: str, field: Field, text: str) -> None:
        if write := field.write:
            self._change(document, lambda outputs: outputs | {name: outputs[name] | write(outputs[name], text)})

    def remove(self, document: Document, name: str) -> None:
        self._change(document, lambda outputs: {other: fields for other, fields in outputs.items() if other != name})


_VARIABLE_FIELDS = (
    NAME,
    _of_constants("Min", "min", 100),
    _of_constants("Max", "max", 100),
    _UNIT,
    Field("Kind", ("integer", "scale"), 115, kind_of, _write_kind, choices=KINDS),
    Field(
        "Step, values or catalogue",
        ("step", "values", "table"),
        180,
        lambda fields: shown(fields.get("table", fields.get("values", fields.get("step")))),
        _write_options,
        hint="A step such as 0.5, values such as 1.5, 2, 3, or a catalogue's name",
    ),
    Field(
        "Today",
        ("start",),
        100,
        lambda fields: shown(fields.get("start")),
        lambda fields, text: {"start": (text or None) if "table" in fields else number_or_text(text)},
        "number",
        hint="Optional: today's design, to start from and compare with",
        takes_constants=True,
    ),
    _SCATTER,
    _DESCRIPTION,
)
_OBJECTIVE_FIELDS = (
    NAME,
    Field(
        "Goal",
        (),
        90,
        lambda fields: "Maximise" if "maximize" in fields else "Minimise",
        _write_goal,
        choices=tuple(GOALS),
    ),
    Field(
        "Formula", tuple(GOALS.values()), 0, lambda f: shown(f.get(_aim(f))), lambda f, text: {_aim(f): text}, "formula"
    ),
    _UNIT,
    _result("Value at the trial design"),
    _DESCRIPTION,
)
_LIMIT_FIELDS = (
    NAME,
    _plain("Condition", "formula", 0, "formula", "Such as stress <= 250, or 10 <= D/t <= 40"),
    Field(
        "On",
        ("enabled",),
        36,
        lambda f: "on" * (f.get("enabled") is not False),
        lambda _, text: {"enabled": None if text else False},
        "switch",
    ),
    _plain("Within", "tolerance", 75, "number", "Optional: how far it may be missed"),
    _result("At the trial design"),
    _DESCRIPTION,
)
SECTIONS = (
    Section("variables", "Variables", "what the search may choose", "variable", _VARIABLE_FIELDS),
    Section(
        "objectives",
        "Objectives",
        "what makes one design better than another",
        "objective",
        _OBJECTIVE_FIELDS,
        lambda: {"minimize": ""},
    ),
    Section("constraints", "Limits", "what a design must meet", "limit", _LIMIT_FIELDS, lambda: {"formula": ""}),
    Section(
        "formulas",
        "Formulas",
        "named steps of the calculation, in any order",
        "formula",
        (NAME, _FORMULA, _UNIT, _result("Value at the trial design"), _DESCRIPTION),
        lambda: {"formula": ""},
    ),
    Section(
        "constants",
        "Constants",
        "fixed numbers, or formulas of them",
        "constant",
        (NAME, _of_constants("Value", "value", 240), _UNIT, _SCATTER, _DESCRIPTION),
    ),
)
OUTPUTS = _Outputs(
    "outputs",
    "Outputs",
    "numbers from the model, which formulas can use",
    "output",
    (
        NAME,
        _UNIT,
        _plain("File", "file", 130, hint="For a command: the file to search; empty for what it prints"),
        _plain("Pattern", "pattern", 0, hint=r"For a command: such as MAX STRESS\s+(\S+); empty to read results.json"),
    ),
)
SCATTERED = tuple(
    Section(key, key.title(), "", "", (NAME, _SCATTER, _plain("Unit", "unit", 0))) for key in ("variables", "constants")
)
