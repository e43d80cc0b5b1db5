"""Noise-aware counterparts of ``deap.algorithms``, and selectors for hand-written DEAP loops.

In place of ``from deap import algorithms``, write::

    from noisyea.adapters import deap as algorithms
"""

from deap.algorithms import varAnd, varOr

from noisyea.adapters.deap.algorithms import eaMuCommaLambda, eaMuPlusLambda, eaSimple
from noisyea.adapters.deap.selector import Selector

__all__ = ["Selector", "eaMuCommaLambda", "eaMuPlusLambda", "eaSimple", "varAnd", "varOr"]
