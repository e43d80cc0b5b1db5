"""Plots for notebooks and papers. Each takes ``ax=`` and returns the Matplotlib Axes."""

from noisyea._lazy import lazy_exports

_HOMES = {
    "progress": "noisyea.reports.runs",
    "spending": "noisyea.reports.runs",
    "outcomes": "noisyea.reports.runs",
    "runners_up": "noisyea.reports.verdicts",
    "gain": "noisyea.reports.verdicts",
    "constraint": "noisyea.reports.verdicts",
    "nearby": "noisyea.reports.nearby",
    "comparison": "noisyea.reports.comparison",
    "comparison_set": "noisyea.reports.comparison_set",
    "acceptance_table": "noisyea.reports.acceptance",
    "selection_probability": "noisyea.reports.acceptance",
}
__all__ = sorted(_HOMES)
__getattr__, __dir__ = lazy_exports(__name__, _HOMES)
