"""What the results of searches and selections share."""

import math
from abc import ABC, abstractmethod
from typing import Any

from noisyea.text import Block, as_html, as_text, plain

Record = dict[str, Any]


def real(value: float | None) -> float:
    """Undo JSON's None for NaN."""
    return math.nan if value is None else value


class Summarised(ABC):
    """A result that prints as a summary, shows as tables in a notebook and converts to JSON."""

    @abstractmethod
    def _blocks(self) -> list[Block]:
        """Return the paragraphs and tables of the summary."""

    def to_dict(self) -> dict[str, Any]:
        """Return the result as strict JSON data, with None for NaN.

        Returns
        -------
        dict
        """
        return plain(self)

    def __str__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        # Advice depends on which calls this process saw; arrays and NaN compare as JSON.
        return {**self.to_dict(), "advice": None} == {**other.to_dict(), "advice": None}

    __hash__ = None  # type: ignore[assignment]
