"""What one cell holds: a number in any common spelling, a name, or a word that tables use."""

import math
import re
import unicodedata

# Ends a cell that a workbook stored as a number, whose point is therefore a decimal point. It is
# white space, so `float` and `clean` pass over it, and XML cannot hold it.
STORED = "\v"

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\u200b\u200e\u200f\ufeff]")
_PLAIN = {ord("−"): "-", ord("–"): "-", ord("’"): "'"} | {
    code: chr(code - 0xFEE0)
    for code in range(0xFF01, 0xFF5F)  # Full-width forms.
}
_GROUPING = {".": ", '", ",": ". '"}
_NUMBER = {
    mark: re.compile(
        r"(?P<sign>[-+]?)(?:(?P<before>[$€£¥₹]) ?(?P<late_sign>(?<![-+].)(?<![-+]..)-)?)?"
        rf"(?P<digits>(?:[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?P<exponent>[eE][-+]?\d+)?(?: ?(?P<after>[$€£¥₹%]))?"
    )
    for mark, grouping in _GROUPING.items()
}
_TO_PYTHON = {mark: str.maketrans(mark, ".", grouping) for mark, grouping in _GROUPING.items()}


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


_COUNTED = (
    r"(?:rep|repl|r[eé]plica|r[eé]plication|replicate|r[eé]p[eé]tition|repeat|run|trial|seed|iter"
    r"|iteration|sample|obs|observation|stream|batch|day|week|fold|row|wiederholung|replikation"
    r"|lauf|durchlauf|versuch|essai|r[eé]plicaci[oó]n|repetici[oó]n|corrida)"
)
_SERIAL = r"(?:#|no\.?|nr\.?|n[°º]|№|num|number|id|idx|index)"
REPLICATION = _words(
    rf"(?:(?:random|rng|sim|simulation)[ _.-]?)?{_COUNTED}s?\.?(?:[ _.-]?{_SERIAL})?|{_SERIAL}"
    r"|unnamed: 0|(?:\D*[ _.(-])?seed(?:[ _.)-]\D*)?"
)
# These may also be what an alternative is called.
MAYBE_REPLICATION = _words(r"(?:batch|stream|day|week|sample|repeat|fold|row)s?")
NUMBERED_REPLICATION = _words(rf"(?:{_COUNTED}|r|#)[ _.#-]*\d+")
ALTERNATIVE = _words(
    r"(?:alternative|alt|design|system|scenario|layout|policy|option|config|configuration|variant"
    r"|variante|candidate|treatment|group|method|algorithm|strategy|model|name|variable|szenario)"
    rf"(?:[ _.-]?(?:name|{_SERIAL}))?"
)
REMARK = _words(
    r"(?:remark|note|comment|status|date|timestamp|unit|author|bemerkung|kommentar|datum)s?"
)
SUMMARY = _words(
    r"(?:(?:grand )?totals?|sum|mean|average|avg|median|min|minimum|max|maximum|count|variance|sd"
    r"|st(?:d|andard)?[ ._]*(?:dev|deviation|err|error)|std|diff|difference|summe|gesamt|mittelwert"
    r"|moyenne)[.:]?"
)
MISSING = _words(r"n/?a|n\.a\.|[-+]?(?:nan|inf|infinity)|null|none|missing|error|failed|\?|#\S+")
UNIT = _words(r"\(.*\)|\[.*\]|[-–—:=_%$€£¥₹]+|m?s|sec|seconds|min|minutes|h|hours|days|kg|eur|usd")
WITH_UNIT = _words(r"[-+]?\d[\d.,]* ?[^\W\d_]+[./]?[^\W\d_]*")
DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}.*|\d{1,2}:\d\d.*")


def clean(cell: str) -> str:
    """Return the text as it looks: one form of each accent, single spaces, no colour codes."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
    return " ".join(cell.split())


def parse(cell: str, mark: str) -> tuple[float, str]:
    """Return the number in a cell with this decimal mark (or NaN), and its currency or % sign."""
    if cell.endswith(STORED):
        mark = "."
    cell = clean(cell)
    match = _NUMBER[mark].fullmatch(cell if cell.isascii() else cell.translate(_PLAIN))
    if match is None:
        return math.nan, ""
    sign, before, late_sign, digits, exponent, after = match.groups("")
    value = float((late_sign or sign) + digits.translate(_TO_PYTHON[mark]) + exponent)
    return value / 100 if after == "%" else value, before + after


def marks(cell: str) -> list[str]:
    """Return the decimal marks with which the cell is a number."""
    return [mark for mark in ".," if not math.isnan(parse(cell, mark)[0])]


def is_number(cell: str) -> bool:
    """Return whether the cell is a number with either decimal mark."""
    return any(not math.isnan(parse(cell, mark)[0]) for mark in ".,")


def alike(first: str, second: str) -> bool:
    """Return whether two names belong to one series, as 'A' and 'B' or 'plan 1' and 'plan 2'."""
    if not first or len(first) != len(second) or first[:-1] != second[:-1]:
        return False
    return 0 < abs(ord(first[-1]) - ord(second[-1])) <= 4
