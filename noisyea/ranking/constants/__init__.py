"""The constants of the selection procedures, computed rather than looked up.

`k` is the number of alternatives, and `p_star` the probability of a correct selection that is
asked for, between 1/k and 1. An answer that is not exact comes with a `NoisyEAWarning`.
"""

import lazy_loader

# The names stand in __init__.pyi. Each is imported on first use, so that start-up stays quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
