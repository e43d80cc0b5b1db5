"""The default algorithm."""

from noisyea.auto.algorithm import Auto

__all__ = ["Auto"]
