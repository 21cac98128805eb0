"""Tells a table's headings from its units, and the column that names the rows from those that measure them."""

import re
from collections.abc import Sequence

from designopt.problem.sheet import Row, is_numeric, split_heading


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile("|".join(words.split()))


_UNITS_TITLE = _any_of(
    r"units? uom einheit(en)? unités? unità unidad(es)? unidades? eenhe(id|den) enhet(er)? yksikkö jednotk[ay] "
    r"jednostk[ai] birim ед\.?(\s*изм\.?)? единиц[аы].* μονάδ(α|ες) 单位 單位 単位 단위"
)
# Our own list: a library of units would take the usual headings d, D, B and C for day, debye, byte and coulomb.
_UNIT = _any_of(
    "[kMGTcdmµμun]?(m|g|s|N|Pa|J|W|Wh|Hz|V|A|Ah|Ω|[Oo]hm|l|L|bar|mol|rad|VA|Nm|Nmm|Ns) daN hPa Mpa Gpa KN Kg MPA GPA "
    "t h K min hr sec deg deg[CF] °[CF]? ℃ % ‰ ppm rpm RPM rps rev U in inch(es)? ft yd mil lbs? lb[fm] oz kips? kgf "
    "[kM]?psi [kM]si psf pcf hp PS BTU Btu gal gpm cfm cSt cP dB HB HV HRC pcs? ea each Stk [$€£¥] USD EUR GBP CHF CNY "
    "years? hours? days? cycles мм см м кг г т Н кН Па кПа МПа ГПа Вт кВт об мин 毫米 米 千克"
)
_SCALE = re.compile(r"^(?:1(?=/)|[x×]?\s*(?:10\^-?\d+|10[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+|1[eE][-+]?\d+|1000))")
_BETWEEN_UNITS = re.compile(r"\bper\b|(?:\^|\*\*)-?[\d.]+|-\d|[2-6](?!\d)|[-\s/*·.()⁻⁰¹²³⁴⁵⁶⁷⁸⁹]")
_SYMBOL = re.compile(r"[A-Za-z]\d?")  # h, t, A or m2 is as likely a heading as a unit
_NO_UNIT = ("", "-", "–", "—", "1")
_NO_VALUE = _any_of(r"[-–—?]* n/?a n\.a\.? #n/a k\.a\.? tb[dc] none nan null")
_MEASUREMENT = re.compile(r"[<>≤≥~≈]?\s*[-+]?(?!10\^|1/)\d[\d.,]*\s*([^\d\s].*)")

_NAMES = _any_of(
    "names? designation désignation designación bezeichnung benennung označení oznaczenie nom nome nombre název nazwa "
    "bearings? lager part partno sku artikel article item обозначение название наименование 名称 型号 型番"
)
_KINDS = _any_of(
    "materials? werkstoff matériau alloy grade steel section profile? size model series code id no nr number "
    ".*nummer ref reference"
)
_REMARKS = _any_of(
    "supplier vendor maker manufacturer brand hersteller lieferant notes? remarks? comments? bemerkung "
    "description source standard stock status type typ kind seals? finish colou?r"
)
_QUANTITIES = _any_of(
    "[a-zα-ω]{1,2}[0-9]? rho sigma density modulus stiffness strength yield diameter bore radius length width height "
    "depth thickness area mass weight price cost load power dichte"
)


def is_units_row(row: Row) -> bool:
    """Whether a row just below the headings gives their units. Its first cell may be a word such as "Unit"."""
    if any(is_numeric(cell) and cell != "1" for cell in row.cells):
        return False
    if all(not split_heading(cell)[0] for cell in row.cells) or _UNITS_TITLE.fullmatch(_bare(row.cell(0)).lower()):
        return True
    cells = [cell for cell in row.cells if cell not in _NO_UNIT]
    if cells and not is_unit(cells[0]) and cells[0] != row.cells[-1]:
        cells = cells[1:]
    units = [cell for cell in cells if is_unit(cell)]
    if "1" in row.cells:
        return any(len(unit) > 1 for unit in units) and len(units) == len(cells) and row.cell(0) != "1"
    is_mostly_units = not all(map(_SYMBOL.fullmatch, units)) and 2 * len(units) >= len(cells)
    return is_mostly_units or len(units) == len(cells) > 0 or row.cell(0) in _NO_UNIT


def unit_in(cell: str) -> str:
    return "" if _bare(cell) in _NO_UNIT else _bare(cell)


def are_headings(cells: Sequence[str]) -> bool:
    """Not numbers, nor what stands in for them in a row of data: "n/a", "5 MPa"."""

    def is_value(cell: str) -> bool:
        measured = _MEASUREMENT.fullmatch(cell[:60])
        return bool(_NO_VALUE.fullmatch(cell.lower()) or (measured and is_unit(measured[1])))

    return not any(map(is_numeric, cells)) and not all(map(is_value, cells))


def naming_column(headings: Sequence[tuple[str, str]], body: Sequence[Row], used: Sequence[int]) -> int:
    """The first in use, even if it holds numbers such as 6204, unless the headings or values say otherwise."""

    def cells(column: int) -> list[str]:
        return [row.cell(column) for row in body]

    def is_headed(column: int, words: re.Pattern[str]) -> bool:
        return any(words.fullmatch(word) for word in re.findall(r"[^\W_]+", headings[column][0].lower()))

    def can_name(column: int) -> bool:
        return len(set(cells(column)) - {""}) == len(body)

    def is_name_heading(column: int) -> bool:
        """Such as "bearing no", but not "bearing width" or "supplier name"."""
        words = re.findall(r"[^\W_]+", headings[column][0].lower())
        return is_headed(column, _NAMES) and all(_NAMES.fullmatch(w) or _KINDS.fullmatch(w) for w in words)

    first, (heading, unit) = used[0], headings[used[0]]
    is_numbers = all(map(is_numeric, cells(first)))
    is_count = len(body) > 1 and cells(first) in ([str(n + start) for n in range(len(body))] for start in (0, 1))
    is_label = not heading or is_headed(first, _NAMES) or is_headed(first, _KINDS)
    if is_label and not is_count and not is_headed(first, _REMARKS) and (can_name(first) or not is_numbers):
        return first
    others = [column for column in used[1:] if can_name(column)]
    if named := [column for column in others if is_name_heading(column)]:
        return named[0]
    texts = [column for column in others if not any(map(is_numeric, cells(column)))]
    is_quantity = (
        (unit_in(unit) and is_unit(unit)) or is_headed(first, _QUANTITIES) or not "".join(cells(first)).isdecimal()
    )
    if is_numbers and (is_count or is_quantity or not can_name(first)):
        texts = [column for column in texts if not is_headed(column, _REMARKS)] or texts * (not can_name(first))
        return next((column for column in texts if is_headed(column, _KINDS)), texts[0] if texts else first)
    return first


def _bare(cell: str) -> str:
    name, bracketed = split_heading(cell)
    return (name and cell.rstrip(":")) or bracketed


def is_unit(cell: str) -> bool:
    if len(cell) > 40 or _NO_VALUE.fullmatch(cell.lower()):
        return False
    if not split_heading(cell)[0]:
        return True
    unscaled = _SCALE.sub("", cell)
    parts = _BETWEEN_UNITS.sub(" ", unscaled).split()
    return bool(parts) and not unscaled[0].isdecimal() and all(map(_UNIT.fullmatch, parts))
