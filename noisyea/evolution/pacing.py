"""The EA's default sampler: loose early in a run, and strict late.

Early differences dwarf the noise, and a wrong decision is soon made good, so many cheap generations
beat a few sure ones (Schmidt 2007, §3.7 and §3.9). Late ones are small, and decide the answer.
"""

from noisyea.ranking.samplers import OCBA, Fixed, Sampler
from noisyea.ranking.stopping import EOC
from noisyea.requests import Run

LEAST_EXTRA = 4
"""With one sample a candidate, the first generation repeats this many to learn the noise."""


def paced(run: Run, offspring: int, crn: bool) -> Sampler:
    """Return the sampler for the next generation, whose allowance grows as the budget is used."""
    progress = run.spent / max(run.spent + run.remaining, 1)
    each = 1.2 + 4 * progress**1.5
    if crn:  # Only equal counts keep the comparisons paired.
        return Fixed(round(each))
    stop = EOC(0.01 * offspring, relative=True)
    return OCBA(stop, n0=1, pooling=20, budget=round(each * offspring), batch=1 + offspring // 2)
