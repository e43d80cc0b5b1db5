"""Plots for notebooks and papers. Each takes ``ax=`` and returns the Matplotlib Axes."""

from noisyea.reports.acceptance import acceptance_table, selection_probability
from noisyea.reports.comparison import comparison
from noisyea.reports.comparison_set import comparison_set
from noisyea.reports.nearby import nearby
from noisyea.reports.runs import outcomes, progress, spending
from noisyea.reports.verdicts import constraint, gain, runners_up

__all__ = [
    "acceptance_table",
    "comparison",
    "comparison_set",
    "constraint",
    "gain",
    "nearby",
    "outcomes",
    "progress",
    "runners_up",
    "selection_probability",
    "spending",
]
