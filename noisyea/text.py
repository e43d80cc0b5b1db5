"""Numbers and tables as plain text, HTML and strict JSON."""

import dataclasses
import html
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from noisyea.space.labels import label


def figure(value: float | None, error: float | None = None) -> str:
    """Write `value` to the second digit of its `error`, or else to six digits."""
    if value is None or math.isnan(value):
        return "–"
    digits = 6
    if error and abs(error) < 1e-11 * abs(value):  # It is only rounding.
        error = None
    if error and value and math.isfinite(error) and math.isfinite(value):
        digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(abs(error))) + 2
    digits = min(max(digits, 1), 12)
    if 1e-4 <= abs(value) < 1e9 and error:
        return f"{value:.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return f"{value + 0.0:.{digits}g}"


def span(interval: Sequence[float]) -> str:
    """Write an interval, to the digits that its width supports."""
    low, high = interval
    if math.isnan(low) or math.isnan(high):
        return "–"
    return f"{figure(low, (high - low) / 2)} to {figure(high, (high - low) / 2)}"


def percent(probability: float) -> str:
    """Write a probability, without rounding one that is short of certain up to 100%."""
    text = f"{100 * probability:.4g}%"
    return ">99.99%" if text == "100%" and probability < 1 else text


def design(x: Any, most: int = 24) -> str:
    """Write a design or an alternative on one line, with long arrays and dicts cut short."""
    if isinstance(x, Mapping):
        items = [f"{name}={design(value, most)}" for name, value in list(x.items())[:most]]
        return ", ".join(items) + (", …" if len(x) > most else "")
    if isinstance(x, np.ndarray) and x.ndim == 1:
        more = f", … ({len(x):,} in all)" if len(x) > most else ""
        return f"[{', '.join(design(value) for value in x[:most].tolist())}{more}]"
    if isinstance(x, float):
        return figure(x)
    return x if isinstance(x, str) else label(x)


def printable(text: str) -> str:
    """Escape the control characters in users' text, which a terminal would obey."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


class Table(NamedTuple):
    """Rows of cells under a header. Cells are text, and stay text."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def __str__(self) -> str:
        lines = [[printable(str(cell)) for cell in row] for row in [self.header, *self.rows]]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def to_html(self) -> str:
        """Return the table as an HTML element."""

        def row(cells: Sequence[object], tag: str) -> str:
            return f"<tr>{''.join(f'<{tag}>{html.escape(str(c))}</{tag}>' for c in cells)}</tr>"

        body = "".join(row(cells, "td") for cells in self.rows)
        return f"<table><thead>{row(self.header, 'th')}</thead><tbody>{body}</tbody></table>"


Block = str | Table


def as_text(blocks: Sequence[Block]) -> str:
    """Join paragraphs and tables for a terminal."""
    return "\n\n".join(
        "\n".join(map(printable, block.split("\n"))) if isinstance(block, str) else str(block)
        for block in blocks
    )


def as_html(blocks: Sequence[Block]) -> str:
    """Join paragraphs and tables for a notebook."""
    parts = [
        "<p>" + html.escape(block).replace("\n", "<br>") + "</p>"
        if isinstance(block, str)
        else block.to_html()
        for block in blocks
    ]
    # The classes keep a notebook's MathJax away from names with dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def plain(value: Any) -> Any:
    """Return `value` as strict JSON data: lists for arrays, None for NaN, labels for objects."""
    if type(value) is float and math.isfinite(value):  # By far the commonest.
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {key if isinstance(key, str) else label(key): plain(v) for key, v in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = [field.name for field in dataclasses.fields(value) if field.name[0] != "_"]
        return {name: plain(getattr(value, name)) for name in names}
    return label(value)
