"""Spells out what the output's code page lacks: ≤ as <=, σ as sigma, mm⁴ as mm^4."""

import codecs
import re
import unicodedata

SPELLING_OUT = "designopt-spelling"  # the name of the error handler

_PAIRS = (
    "≤ <= ≥ >= ≠ != ≈ ~ ± +/- × * · * ÷ / − - – - — - → -> ← <- … ... ‘ ' ’ ' “ \" ” \" • * ° deg µ u √ sqrt ∞ inf "
    "✓ + ✗ x ★ * ● * ⚠ ! ∆ Delta ⋅ * ß ss € EUR £ GBP ¥ JPY ‰ permille Æ AE æ ae Œ OE œ oe ı i"
)
_SYMBOLS = dict(re.findall(r"(\S) (\S+)", _PAIRS))
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_LETTER = re.compile(r"(LATIN|GREEK) (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)(?: WITH .*)?")


def as_printed(text: str, encoding: str | None) -> str:
    return text if text.isascii() or not encoding else text.encode(encoding, SPELLING_OUT).decode(encoding)


def _spelling(character: str, before: str) -> str:
    name = unicodedata.name(character, "")
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character in _RAISED:
        return "^" * (not before or before not in _RAISED) + "0123456789+-"[_RAISED.index(character)]
    if letter := _LETTER.fullmatch(name):
        word = letter[3].replace("LAMDA", "LAMBDA")
        return word.lower() if letter[2] == "SMALL" else word.capitalize()
    if (plain := unicodedata.normalize("NFKD", character)) != character:
        parts = [part if part.isascii() else _spelling(part, "") for part in plain.replace("⁄", "/")]
        if "<U+" not in "".join(parts):
            return " " * ("/" in parts and before.isdigit()) + "".join(parts)  # 1½ is not 11/2
    if name and unicodedata.category(character)[0] in "SP":
        return f"[{name.lower()}]"
    return f"<U+{ord(character):04X}>"  # unlike a question mark, it keeps two names apart


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text, place = error.object, error.start
    return _spelling(text[place], text[place - 1] if place else ""), place + 1


codecs.register_error(SPELLING_OUT, _spell_out)
