"""Sizes beyond which a problem is refused at once. All lie well above real use."""

from designopt.formats.disk import MEGABYTE

FILE_BYTES = 5 * MEGABYTE
ENTRIES = {
    "constants": 5000,
    "variables": 1000,
    "tables": 100,
    "formulas": 5000,
    "objectives": 20,
    "constraints": 5000,
}
CATALOGUE_ROWS = 20_000
ALL_FORMULA_CHARACTERS = 1_000_000
LEVELS = 10**12  # values of one stepped variable; more could not be told apart in the unit cube
MAGNITUDE = 1e300  # keeps the width of a range finite
DIAGNOSTICS = 100
