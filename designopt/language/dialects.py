"""Finds what a pasted formula meant in the program that it came from, where that differs from what it means here."""

from collections.abc import Iterator

from designopt.language.syntax import FormulaError, Node


def differences(text: str, tree: Node) -> Iterator[FormulaError]:
    """A leading = marks a formula from Excel, and .^ one from MATLAB."""
    is_excel = text.lstrip().startswith("=")
    for node in tree.walk():
        typed = text[slice(*node.span)][:20] if node.kind == "call" else ""
        if _is_tower(text, node) and (is_excel or _power_sign(text, node) == ".^"):
            message = f"Here a^b^c is a^(b^c), but {'Excel' if is_excel else 'MATLAB'} reads it as (a^b)^c."
            yield FormulaError(message, "Add brackets to say which you mean.", node.span)
        elif is_excel and _is_negated_power(text, node):
            message = "Here -x^2 is -(x^2), but Excel reads it as (-x)^2."
            yield FormulaError(message, "Add brackets to say which you mean.", node.span)
        elif typed.startswith("ATAN2") or (is_excel and typed.lower().startswith("atan2")):
            if typed[5] not in "dD":
                message = "Here atan2 takes y first, but Excel's ATAN2 takes x first."
                remedy = "If this came from Excel, swap the two values. Write arctan2(y, x) once they are in order."
                yield FormulaError(message, remedy, node.span)
        elif is_excel and _is_open_not(text, node):
            message = "Here NOT applies to all that follows it, but in Excel only to its brackets."
            yield FormulaError(message, "Write (NOT(…)) for Excel's meaning.", node.span)
        elif is_excel and node is not tree and node.kind == "compare" and len(node.operators) > 1:
            message = "Here a < b < c is a range, but Excel compares the truth of a < b with c."
            yield FormulaError(message, "Write AND(a < b, b < c).", node.span)


def _power_sign(text: str, node: Node) -> str:
    """Nothing unless the node is a power that was typed with ^ or .^."""
    if node.operators != ("^",):
        return ""
    between = text[node.operands[0].span[1] : node.operands[1].span[0]]
    return ".^" if ".^" in between else "^" * ("^" in between)


def _is_bare_power(text: str, node: Node, within: Node) -> bool:
    # A closing bracket would lie between the two ends.
    return node.span[1] == within.span[1] and bool(_power_sign(text, node))


def _is_tower(text: str, node: Node) -> bool:
    if not _power_sign(text, node):
        return False
    exponent = node.operands[1]
    while exponent.kind == "negate":
        exponent = exponent.operands[0]
    return _is_bare_power(text, exponent, node)


def _is_negated_power(text: str, node: Node) -> bool:
    if node.kind != "negate" or not _is_bare_power(text, node.operands[0], node):
        return False
    exponent = node.operands[0].operands[1]
    return not (exponent.kind == "number" and exponent.value % 2 == 1)  # an odd power keeps the sign either way


def _is_open_not(text: str, node: Node) -> bool:
    return node.kind == "call" and node.text == "not" and node.operands[0].span[1] == node.span[1]
