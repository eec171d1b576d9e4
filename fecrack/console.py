"""Spelling out the symbols that a console cannot show, as a cp1252 or ASCII one cannot show Δ or √."""

import codecs
import contextlib
import re
import sys
import textwrap
import unicodedata
from collections.abc import Iterable

_SPELL_OUT = "fecrack-spell-out"
_SPELLINGS = {
    "Δ": "d", "µ": "u", "μ": "u", "·": "*", "⋅": "*", "×": "x", "−": "-", "–": "-", "—": "-", "±": "+/-", "½": "1/2",
    "≤": "<=", "≥": ">=", "≈": "~", "→": "->", "∞": "inf", "°": " deg", "′": "'",
    "‘": "'", "’": "'", "“": '"', "”": '"',
}  # fmt: skip
_ROOT = re.compile(r"√(?:\(([^()]*)\)|([A-Za-z0-9]+))?")
_POWER = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_PLAIN_POWER = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")


def printable(text: str) -> str:
    """The text as the present standard output can show it: unchanged in UTF-8, and "dK" or "alpha" in ASCII."""
    return _for_stream(text, sys.stdout)


class Message(str):
    """Text that keeps its symbols in files and comparisons, and is made `printable` when it is printed."""

    def __new__(cls, text: str) -> "Message":
        # Not through str(text), which would spell another message out.
        return super().__new__(cls, str.__str__(text))

    def __str__(self) -> str:
        return printable(super().__str__())

    def __repr__(self) -> str:
        return printable(super().__repr__())


def warning_lines(warnings: Iterable[str]) -> list[str]:
    """Each warning as it is printed beneath a result."""
    return [textwrap.fill(f"Warning: {warning}", 100, subsequent_indent="  ") for warning in warnings]


def notify(text: str) -> None:
    """Tell the user on standard error, above any progress bar."""
    from tqdm import tqdm

    if sys.stderr is not None:
        tqdm.write(_for_stream(f"fecrack: {text}", sys.stderr), file=sys.stderr)
        sys.stderr.flush()


def soften_streams() -> None:
    """Have standard output and standard error spell out whatever they cannot encode."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors=_SPELL_OUT)  # type: ignore[union-attr]


def _for_stream(text: str, stream: object) -> str:
    encoding = getattr(stream, "encoding", None)
    try:
        return text.encode(encoding, _SPELL_OUT).decode(encoding) if isinstance(encoding, str) else text
    except LookupError:
        return text


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """An encoder's error handler: ASCII for the symbol that it stopped at, and the place to go on from."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text, at = error.object, error.start
    before = text[at - 1 : at]
    if root := _ROOT.match(text, at):
        under = (root[1] or root[2] or "").encode("ascii", _SPELL_OUT).decode()
        return f"{'*' if before.isalnum() else ''}sqrt{under and f'({under})'}", root.end()
    if power := _POWER.match(text, at):
        return f"^{power[0].translate(_PLAIN_POWER)}", power.end()
    return _spelling(text[at]), at + 1


def _spelling(symbol: str) -> str:
    if symbol in _SPELLINGS:
        return _SPELLINGS[symbol]
    if greek := _GREEK.fullmatch(unicodedata.name(symbol, "")):
        name = greek[2].replace("LAMDA", "LAMBDA")  # Unicode's own spelling
        return name.lower() if greek[1] == "SMALL" else name.title()
    bare = "".join(part for part in unicodedata.normalize("NFKD", symbol) if not unicodedata.combining(part))
    return bare.encode("ascii", "backslashreplace").decode()


codecs.register_error(_SPELL_OUT, _spell_out)
