"""The front door: searching a space, choosing from a list, and reading a run file."""

from noisyea.optimize.ask_tell import Optimizer
from noisyea.optimize.loading import load
from noisyea.optimize.searching import maximize, minimize
from noisyea.optimize.selecting import select_best

__all__ = ["Optimizer", "load", "maximize", "minimize", "select_best"]
