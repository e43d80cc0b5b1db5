"""What a study gives back: measured beside published, remarks, and figures."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from noisyea.text import Block, Table, as_text, figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Finding:
    """One quantity. `standard_error` is None where the measured value is exact."""

    quantity: str
    published: float | str | None
    measured: float | str
    standard_error: float | None = None

    def cells(self) -> list[str]:
        """Return the finding as a row of a table."""
        error = self.standard_error
        published = self.published if isinstance(self.published, str) else figure(self.published)
        measured = self.measured if isinstance(self.measured, str) else figure(self.measured, error)
        return [self.quantity, published, measured, "" if error is None else figure(error, error)]


@dataclass(frozen=True)
class Study:
    """The outcome of a study.

    Attributes
    ----------
    title : str
        Names the experiment, its source and the size that was run.
    findings : dict
        From the caption of a table to its rows.
    remarks : list of str
        What did not reproduce, and anything else that a reader needs.
    figures : dict
        From a file's stem to a function that draws on an empty Matplotlib figure.
    """

    title: str
    findings: Mapping[str, Sequence[Finding]]
    remarks: Sequence[str] = ()
    figures: Mapping[str, Callable[["Figure"], object]] = field(default_factory=dict)

    def __str__(self) -> str:
        blocks: list[Block] = [self.title]
        header = ["Quantity", "Published", "Measured", "Standard error"]
        for caption, findings in self.findings.items():
            blocks += [caption, Table(header, [finding.cells() for finding in findings])]
        return as_text([*blocks, *self.remarks])

    def to_dict(self) -> dict[str, Any]:
        """Return the title, the findings and the remarks as JSON data."""
        return plain({"title": self.title, "findings": self.findings, "remarks": self.remarks})

    def draw(self, folder: Path) -> list[Path]:
        """Write each figure into `folder` as a PNG file, and return the paths."""
        from matplotlib.figure import Figure

        paths = [folder / f"{stem}.png" for stem in self.figures]
        for path, draw in zip(paths, self.figures.values(), strict=True):
            canvas = Figure(figsize=(9, 4.5), layout="constrained")
            draw(canvas)
            canvas.savefig(path, dpi=100)
        return paths
