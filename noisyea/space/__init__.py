"""Search spaces: the variables that users declare, and the flat genomes that algorithms see."""

from noisyea.space.layout import Genome, Part, Space
from noisyea.space.variables import Binary, Categorical, Integer, Permutation, Real, Variable

__all__ = [
    "Binary",
    "Categorical",
    "Genome",
    "Integer",
    "Part",
    "Permutation",
    "Real",
    "Space",
    "Variable",
]
