"""Find the best design of a noisy simulation for the fewest simulator runs."""

from noisyea._version import __version__
from noisyea.errors import NoisyEAError
from noisyea.space import Binary, Categorical, Integer, Permutation, Real

__all__ = ["Binary", "Categorical", "Integer", "NoisyEAError", "Permutation", "Real", "__version__"]
