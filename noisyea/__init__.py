"""Find the best design of a noisy simulation for the fewest simulator runs."""

import lazy_loader

# The names stand in __init__.pyi. Each is imported on first use, so that start-up stays quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
