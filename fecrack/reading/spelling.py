"""A unit as people spell it, rewritten as an expression that pint can work out.

pint gets a registry of our own: in its default one a mil is an angle, a pound a mass and a cycle 2π.
"""

import math
import re
import unicodedata
from functools import cache, lru_cache
from typing import Any

_DEFINITIONS = """
    nano- = 1e-9; micro- = 1e-6; milli- = 1e-3; centi- = 1e-2; deca- = 10; kilo- = 1e3; mega- = 1e6; giga- = 1e9
    metre = [length]; newton = [force]; cycle = [count]; second = [time]; degree = [angle]
    inch = 0.0254 * metre; mil = 1e-3 * inch; foot = 12 * inch
    pound = 4.4482216152605 * newton; kip = 1000 * pound; pond = 9.80665e-3 * newton
    pascal = newton / metre ** 2; psi = pound / inch ** 2; segment = cycle / 2; strain = metre / metre
    minute = 60 * second; hour = 60 * minute
"""
_WORDS = {
    "metre": "m", "millimetre": "mm", "centimetre": "cm", "micrometre": "um micron microns", "nanometre": "nm",
    "inch": "in inches", "microinch": "uin microin", "mil": "thou", "foot": "ft feet",
    "newton": "n", "kilonewton": "kn", "meganewton": "mn", "decanewton": "dan",
    "pound": "lb lbs lbf", "kip": "klb klbf", "kilopond": "kgf kg kp",
    "pascal": "pa", "kilopascal": "kpa", "megapascal": "mpa", "gigapascal": "gpa",
    "psi": "", "kilopsi": "ksi kpsi", "megapsi": "msi",
    "cycle": "c cy cyc cycl zyklus zyklen lw lsp lastwechsel lastspiel", "kilocycle": "kc kcyc kcycle kcycles",
    "megacycle": "mcycle mcycles", "segment": "seg reversal reversals",
    "strain": "ε", "microstrain": "ue uε ustrain", "millistrain": "mε",
    "second": "s sec secs", "millisecond": "ms msec", "minute": "min", "hour": "h hr hrs", "degree": "deg",
    "1e3": "thousand thousands", "1e6": "million millions", "1e-2": "% percent", "*": "x of", "/": "per",
    "sqrt": "√ root rt sqr",
}  # fmt: skip
_MEANINGS = {word: name for name, words in _WORDS.items() for word in words.split()}
_MEANINGS |= {
    word + plural: name for name in _WORDS for word in (name, name.replace("metre", "meter")) for plural in ("", "s")
}
# The runs of letters that are written with nothing between their units, as in "MPam^0.5" and "Nmm^-1.5".
_RUN_TOGETHER = re.compile(r"([kmg]?pa|[kpm]si|[km]?n|kgf?)?(sqrt|root|rt|v)?(mm|cm|m|in|inch)?")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺ᐟ˙", "0123456789-+/.")
_NUMBER = r"(?:\d+[.,]?\d*|\.\d+)"
_POWER = rf"[-+]?{_NUMBER}(?:/2(?![\d.]))?"
_TOKEN = re.compile(
    rf"10(?:\s*\^\s*|(?=-))(?P<tens>[-+]?\d+)(?![.\d])"
    rf"|(?:\s*\^\s*|(?<=[a-zε)])(?=[-+]?\.?\d))(?:\(\s*(?P<closed>{_POWER})\s*\)|(?P<power>{_POWER})(?!e[-+]?\d))"
    rf"|(?P<number>{_NUMBER}(?:e[-+]?\d+)?|e[-+]\d+)|(?P<word>[a-zε]+|[√%])|(?P<sign>[()/])|(?P<gap>[\s*._-])"
)
_FACTOR = re.compile(r"1(\.0*)?(e[-+]?\d+)?|10+|0?\.0*1")
_LONGEST_UNIT = 80


def flattened(text: str) -> str:
    """The text in plain characters. Superscripts become powers, so that 10⁶ is never 106."""
    if text.isascii():
        return text
    text = text.replace("âˆš", "√").replace("Âµ", "µ").replace("Î”", "Δ").replace("∆", "Δ").replace("½", "^0.5")
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺][⁰¹²³⁴⁵⁶⁷⁸⁹ᐟ˙/.]*(?<![/.])", lambda run: "^" + run[0].translate(_SUPERSCRIPTS), text)
    text = unicodedata.normalize("NFKC", text).replace("^^", "^").replace("^-^", "^-")
    return text.replace("−", "-").replace("–", "-").replace("’", "'").replace("⁄", "/")


@lru_cache(maxsize=4096)
def size_in(unit: str, wanted: str) -> float | None:
    """How many of the `wanted` unit one of this unit is. None unless all of it is a unit of that kind."""
    expression = _expression(unit)
    if expression is None:
        return None
    import pint

    registry = _registry()
    try:
        size = float((registry.Quantity(1.0) * registry(expression) / registry(_expression(wanted))).m_as(""))
    except (pint.PintError, ArithmeticError, AssertionError, SyntaxError, TypeError, ValueError, IndexError):
        return None
    return float(f"{size:.15g}") if 0 < size < math.inf else None


def names_a_unit(text: str) -> bool:
    """Whether every word of it belongs in a unit, of whatever kind."""
    return _expression(text) is not None


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(None)
    for definition in re.split(r"[;\n]", _DEFINITIONS.strip()):
        registry.define(definition.strip())
    return registry


@lru_cache(maxsize=1024)
def _plain_symbols(unit: str) -> str:
    text = flattened(unit).replace("**", "^").replace("μ", "u").replace('"', "in")
    text = re.sub(r"\\math(?:rm|it)|\\text|\\,|[$\\]", "", re.sub(r"\\mu\s*", "u", text).replace(r"\cdot", "*"))
    # "Nm" is two units and "nm" one, which letter case alone tells.
    text = re.sub(r"N(?=m\s*\^?[({]?-)", "N ", text).lower()
    text = re.sub(r"half[-_ ]?cycle", "segment", text)
    text = re.sub(r"^'000s?(?!\d)", "1000", text)
    # A root sign that a code page could not hold.
    text = re.sub(r"(?<=pa|si)\s*[?\ufffd]\s*", "√", text)
    text = re.sub(r"(?<=\d),(?=000(?!\d))|(?<=0) (?=000)|(?<=micro)[- ]|(?<=kilo)[- ]", "", text)
    text = re.sub(r"(?<=[a-z])(?<!sqrt)(?<!root)_?0_5|_half\b", "^0.5", text)
    text = re.sub(r"(?<![a-z])x(?=\d)|(?<=[a-z])\.(?=[-\d^/)]|$)(?!5)", " ", text.replace("square root", "sqrt"))
    text = re.sub(r"10\s*\^\s*[({]([-+]?\d+)[)}]", r"10^\1", text)
    return text.translate(str.maketrans("×·⋅∙•{}[]", "*****()()")).strip()


def _tokens(text: str) -> list[str] | None:
    tokens: list[str] = []
    place = 0
    while place < len(text):
        if not (match := _TOKEN.match(text, place)):
            return None
        place = match.end()
        if power := match["closed"] or match["power"]:
            top, _, bottom = power.replace(",", ".").partition("/")
            if not tokens or tokens[-1].startswith("**") or abs(exponent := float(top) / float(bottom or 1)) > 3:
                return None
            tokens.append(f"**({exponent})")
        elif match["tens"] or match["number"]:
            number = f"1e{match['tens']}" if match["tens"] else re.sub("^e", "1e", match["number"].replace(",", "."))
            # Any other number is a label or a value. "10e-6" is too often a slip for 1e-6.
            if not _FACTOR.fullmatch(number) or not 1e-30 < float(number) < 1e30:
                return None
            tokens.append(repr(float(number)))
        elif word := match["word"]:
            parts = [word] if word in _MEANINGS else _parts(word)
            if not parts:
                return None
            tokens += [_MEANINGS.get(part, "sqrt") for part in parts]
        elif match["sign"]:
            tokens.append(match["sign"])
    return [token for token in tokens if token != "*"]


def _parts(word: str) -> list[str]:
    match = _RUN_TOGETHER.fullmatch(word)
    return [part for part in match.groups() if part] if match and word != "v" else []


def _expression(unit: str) -> str | None:
    tokens = _tokens(_plain_symbols(unit)) if len(unit) <= _LONGEST_UNIT else None
    if not tokens or tokens[-1] in ("/", "sqrt"):
        return None
    # Each entry is the product so far at one depth of brackets, with the sign that waits for its next factor.
    stack: list[tuple[list[str], list[str]]] = [([], [])]
    for token in tokens:
        if token == "(":
            stack.append(([], []))
            continue
        if token == ")":
            if len(stack) == 1 or stack[-1][1] or not stack[-1][0]:
                return None
            token = f"({'*'.join(stack.pop()[0])})"
        factors, waiting = stack[-1]
        if token in ("/", "sqrt"):
            waiting.append(token)
        elif token.startswith("**"):
            if waiting or not factors:
                return None
            factors[-1] = f"({factors[-1]}){token}"
        else:
            power = (-1) ** waiting.count("/") / 2 ** waiting.count("sqrt")
            factors.append(f"({token})**({power})")
            # "mm/1000 cycles" divides by both.
            waiting[:] = ["/"] if power < 0 and token[0].isdigit() else []
    return "*".join(stack[0][0]) if len(stack) == 1 else None
