"""The bytes of a user's file as text, in whichever encoding it was saved."""

import codecs
import re
import warnings
from collections.abc import Callable

from noisyea.checks import brief
from noisyea.errors import ArgumentError, NoisyEAWarning

# The mark of UTF-32-LE starts with that of UTF-16-LE, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_LETTER = "À-ÖØ-öø-ÿœŒªº"
_WESTERN = re.compile(
    rf"(?<=[A-Za-z])[{_LETTER}]{{1,2}}|[{_LETTER}]{{1,2}}(?=[A-Za-z])|[àØ]"
    r"|\xa0*[\xa0€£¥°±²³µ·×§©®™½«»–—‘’“”…]\xa0*"
)


def _warn(message: str) -> None:
    warnings.warn(message, NoisyEAWarning, stacklevel=3)


def decode(
    data: bytes | bytearray,
    source: str,
    encoding: str | None = None,
    *,
    flag: str | None = None,
    note: Callable[[str], object] = _warn,
) -> str:
    """Return the text of a file, without its byte-order mark and with its line ends as they are.

    UTF-8, UTF-16 and UTF-32 are recognised, with a mark or without. Nothing in a file tells one
    legacy code page from another, so Windows-1252 is assumed only if that gives Western European
    words, and `note` is told; any other needs `encoding`.

    Parameters
    ----------
    data : bytes
        The content of the file.
    source : str
        The name of the file, for messages.
    encoding : str, optional
        The encoding of a file that has no byte-order mark.
    flag : str, optional
        The option with which the user names an encoding, for messages.
    note : callable
        Receives the remark that a code page was assumed. By default it is a warning.
    """
    remedy = "Save it as UTF-8"
    remedy += f", or name its encoding with {flag}, such as cp1252, cp1251 or gbk." if flag else "."
    known = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    known = known or encoding or _wide_encoding(data[:4096])
    try:
        return data.decode(known or "utf-8").removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        if known is None and (text := _western_text(data)) is not None:
            note(f"{source} was read as Windows-1252. Do letters look wrong? {remedy}")
            return text
        line = 1 + max(data.count(end, 0, error.start) for end in (b"\n", b"\r"))
        raise ArgumentError(
            f"{source}, line {line}: the byte 0x{error.object[error.start]:02x} is not valid in "
            f"the encoding {known or 'UTF-8'}. {remedy}"
        ) from None
    except (LookupError, ValueError):
        raise ArgumentError(f"{brief(encoding)} is no known text encoding. {remedy}") from None


def _wide_encoding(start: bytes | bytearray) -> str | None:
    """Recognise UTF-16 and UTF-32 by where the zero bytes of digits and separators fall."""
    zeros = [start[lane::4].count(0) / max(len(start) // 4, 1) for lane in range(4)]
    for name, mostly_zero in [
        ("utf-32-le", [False, True, True, True]),
        ("utf-32-be", [True, True, True, False]),
        ("utf-16-le", [False, True, False, True]),
        ("utf-16-be", [True, False, True, False]),
    ]:
        if [share > 0.4 for share in zeros] == mostly_zero:
            return name
    return None


def _western_text(data: bytes | bytearray) -> str | None:
    """Return the reading as Windows-1252, if its accents sit in words and its signs are usual."""
    if not data.decode("utf-8", "ignore").isascii():
        return None  # Parts are UTF-8, and would be garbled.
    text = data.decode("cp1252", "replace")
    for run in re.finditer(r"[^\x00-\x7f]+", text):
        usual = _WESTERN.match(text, run.start())
        if usual is None or usual.end() != run.end():
            return None
    return text
