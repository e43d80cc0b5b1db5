"""The report's plots as SVG elements for an HTML page."""

import io
import itertools
import re
import warnings
from typing import Any

from markupsafe import Markup

from noisyea.reports import nearby, runs, style, verdicts
from noisyea.results import Result, SelectionResult

_PLOTS: dict[str, Any] = {
    plot.__name__: plot
    for plot in (
        *(runs.progress, runs.spending, runs.outcomes, nearby.nearby),
        *(verdicts.runners_up, verdicts.gain, verdicts.constraint),
    )
}
_LOOK = {
    "svg.fonttype": "none",  # Text stays text, in the reader's fonts, whatever its script.
    "font.size": 9,
    "axes.edgecolor": style.PALE_GREY,
    "axes.formatter.limits": (-4, 7),
    "xtick.color": style.GREY,
    "ytick.color": style.GREY,
    "ytick.labelcolor": "#344054",
    "xtick.labelcolor": "#344054",
    "axes.labelcolor": "#344054",
    "text.color": "#344054",
}


class Charts:
    """Draws the plots of one page, untouched by the user's Matplotlib settings and figures."""

    def __init__(self, result: Result | SelectionResult, objective: str) -> None:
        self._result, self._objective = result, objective
        self._numbers = itertools.count()

    def __call__(
        self, plot: str, *arguments: Any, alt: str, width: float = 4.4, height: float = 2.5
    ) -> Markup:
        """Return a plot of the given inches, which a screen reader describes as `alt`."""
        import matplotlib.style
        from matplotlib.figure import Figure

        # Each plot needs identifiers of its own, and the same run should give the same file.
        look = {**_LOOK, "svg.hashsalt": str(next(self._numbers))}
        with matplotlib.style.context(["default", look]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            figure = Figure((width, height), layout="constrained")
            ax = _PLOTS[plot](self._result, *arguments, ax=figure.subplots())
            named = {"progress": ax.yaxis, "nearby": ax.yaxis, "outcomes": ax.xaxis}
            if plot in named:
                named[plot].set_label_text(style.short(self._objective, 30), **style.PLAIN)
            file = io.StringIO()
            figure.savefig(file, format="svg", transparent=True)
        return _inline(file.getvalue(), alt)


def _inline(document: str, alt: str) -> Markup:
    """Strip an SVG file down to an element. Matplotlib has escaped all text in it."""
    box = re.findall(r'viewBox="([^"]*)"', document)[0]
    body = document[document.index("</defs>") + len("</defs>") :]
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    body = re.sub(r"<[^>]*>", _lighten, re.sub(r">\s*\n\s*<", "><", body))
    return Markup('<svg viewBox="{}" role="img" aria-label="{}">').format(box, alt) + Markup(body)


def _lighten(tag: re.Match[str]) -> str:
    """Drop from a tag the digits that nobody sees, and the fonts, which the page chooses."""
    return re.sub(r"(?<=\.\d\d)\d+|font-family: [^;\"]*;? ?|xlink:|\n", "", tag[0])
