"""Noise-adjusted tournament selection (Schmidt 2007, chapter 4), and tools to study it."""

from noisyea.evolution.nats.curves import Logistic, Metropolis
from noisyea.evolution.nats.plans import AlphaC, TwoSystemKN
from noisyea.evolution.nats.selection import NATS
from noisyea.evolution.nats.tables import AcceptanceTable, acceptance_table, selection_probability

__all__ = [
    "NATS",
    "AcceptanceTable",
    "AlphaC",
    "Logistic",
    "Metropolis",
    "TwoSystemKN",
    "acceptance_table",
    "selection_probability",
]
