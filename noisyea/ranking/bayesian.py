"""What the Bayesian selection procedures share: their goal, their cap and their wording."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from noisyea.checks import brief
from noisyea.errors import ArgumentError
from noisyea.ranking.comparisons import Compare, ranking_pairs, top_pairs
from noisyea.ranking.contest import Contest, Verdict
from noisyea.ranking.stopping import EOC, PGG
from noisyea.requests import Steps
from noisyea.text import percent

Top: TypeAlias = int | Literal["all"]

MOST_PAIRS = 2_000_000


def check_stop(stop: Any) -> None:
    """Refuse what is no stopping rule."""
    if not isinstance(stop, PGG | EOC | None):
        raise ArgumentError(
            f"stop must be a rule such as ne.PGG(0.9) or ne.EOC(0.05), not {brief(stop)}."
        )


def count_pairs(top: Top, k: int) -> int:
    """Return the size of the comparison set, or refuse a goal that does not suit k."""
    if top != "all" and top >= k:
        raise ArgumentError(
            f"top={top} leaves nothing to choose among {k:,} alternatives. Lower it, or ask for a "
            "full ranking with top='all'."
        )
    pairs = k * (k - 1) // 2 if top == "all" else top * (k - top)
    if pairs > MOST_PAIRS:
        raise ArgumentError(
            f"{'A full ranking' if top == 'all' else f'The top {top:,}'} of {k:,} alternatives "
            f"rests on {pairs:,} pairs. The limit is {MOST_PAIRS:,}, which is a full ranking of "
            "2,000. Ask for the best few, as with top=10, and then rank those."
        )
    return pairs


def comparisons(top: Top) -> Compare:
    """Return what builds the comparison set of a goal."""
    return ranking_pairs if top == "all" else lambda means: top_pairs(means, top)


def cap(k: int) -> int:
    """Return the most replications after the first stage, where no budget ends a tie."""
    return 200_000 + 100 * k


def recall(contest: Contest) -> Steps[None]:
    """Take in at once all that an earlier run has left, since a posterior needs no set order."""
    counts = np.fromiter(map(len, contest.values), int) - contest.moments.n
    if len(which := counts.nonzero()[0]):
        yield from contest.observe(which, counts[which])


def estimated(
    contest: Contest,
    order: Sequence[int],
    top: Top,
    *,
    pgs: float,
    delta: float,
    eoc: float,
    unmet: bool,
    budgeted: bool,
) -> Verdict:
    """Return the verdict on `order`, the best first. `unmet` says that a stopping rule was not."""
    from noisyea.ranking.classical import doubts  # Loads SciPy.

    if top == "all":
        claim = "the ranking is right"
        zoned = "no pair of the ranking is wrong by more than"
    elif top == 1:
        claim = "this is the best"
        zoned = "no other is better by more than"
    else:
        claim = f"these are the best {top:,}"
        zoned = f"no other beats one of these {top:,} by more than"
    pgs = min(pgs, 1 - 1e-15) if contest.moments.squares.any() else pgs
    claim = f"{zoned} {delta:.4g}" if delta else claim
    cost = f", and the expected opportunity cost at {eoc:.2g}" if delta or pgs < 0.9999 else ""
    statement = (
        f"The probability that {claim} is estimated at "
        f"{percent(pgs if pgs > 0.999 else round(pgs, 3))}{cost}. That is a Bayesian estimate for "
        f"normal outputs, and not guaranteed.{doubts(contest, order[0])}"
    )
    if contest.run.stopping:
        statement = f"The run was stopped early. {statement}"
    elif unmet and budgeted:
        statement = f"The budget ran out before the stopping rule was met. {statement}"
    elif unmet:
        statement = (
            f"The cap of {contest.moments.n.sum():,.0f} replications was hit before the stopping "
            "rule was met, as happens when alternatives are tied. Ask for less precision, or give "
            f"a larger budget. {statement}"
        )
    return Verdict(
        order[0],
        statement,
        probability=pgs,
        reached=not (unmet or contest.run.stopping),
        selected=() if top == 1 else order if top == "all" else order[:top],
        details={"pgs": pgs, "delta": delta, "eoc": eoc},
    )
