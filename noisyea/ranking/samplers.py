"""Samplers: how many replications each candidate gets before a set of decisions is taken."""

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self

import numpy as np

from noisyea.checks import brief, number, one_of, settings, whole
from noisyea.errors import ArgumentError
from noisyea.ranking import bayesian
from noisyea.ranking.comparisons import Compare
from noisyea.ranking.contest import BudgetSpent, Contest, Procedure, Verdict
from noisyea.ranking.prior import Prior
from noisyea.ranking.stopping import PGG, Stop
from noisyea.requests import Steps
from noisyea.stats.moments import Moments

if TYPE_CHECKING:
    from noisyea.ranking.allocation import Conjugate, Evidence

_NOISE_DF = 4


class Source(Protocol):
    """Where samples come from, such as a `Contest`. It adds what it observes to `moments`."""

    moments: Moments

    @property
    def remaining(self) -> int:
        """The most samples that can still be had."""

    def observe_one(self, index: int) -> Steps[Any]:
        """Sample one candidate once."""

    def observe(self, which: Any, counts: Any) -> Steps[Any]:
        """Sample each of the distinct candidates `which`, as often as `counts` says."""


class Outcome(NamedTuple):
    """The evidence at the end, if any was weighed, and whether the source ran out before it."""

    evidence: "Evidence | None"
    cut_short: bool


class Sampler(ABC):
    """Buys the samples for the decisions of a comparison set."""

    @property
    @abstractmethod
    def _first_stage(self) -> int:
        """The samples that every candidate needs."""

    @abstractmethod
    def _settle(self, source: Source, compare: Compare) -> Steps[Outcome]:
        """Sample until the decisions may be taken. Those of the last call of `compare` stand.

        The source must be able to pay for a sample of each candidate that has none.
        """

    def _unitless(self) -> Self:
        """Return the sampler for an output that is not in the objective's units."""
        return self


def top_up(source: Source, count: int) -> Steps[bool]:
    """Bring every candidate up to `count` samples, and tell whether that could be paid for."""
    counts = source.moments.n
    lacking = (count - counts).clip(0).astype(int)
    is_paid = lacking.sum() <= source.remaining
    if not is_paid:  # The highest level that all can reach.
        ordered = np.sort(counts[counts < count])
        levels = (source.remaining + ordered.cumsum()) // np.arange(1, len(ordered) + 1)
        lacking = (levels.min() - counts).clip(0).astype(int)
    (which,) = lacking.nonzero()
    if len(which):
        yield from source.observe(which, lacking[which])
    return bool(is_paid)


@settings
class Fixed(Sampler):
    """Give every candidate the same number of replications, however clear its case is.

    Parameters
    ----------
    n : int
        The replications of each candidate. One that survives is not sampled again.

    Examples
    --------
    >>> import noisyea as ne
    >>> algorithm = ne.EA(sampler=ne.Fixed(10))
    """

    n: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", whole("The replications n of Fixed", self.n, 1, 10**9))

    @property
    def _first_stage(self) -> int:
        return self.n

    def _settle(self, source: Source, compare: Compare) -> Steps[Outcome]:
        is_paid = yield from top_up(source, self.n)
        compare(source.moments.mean)
        return Outcome(None, not is_paid)


@settings
class Sequential(Sampler, Procedure):
    """The loop of the Bayesian procedures (Schmidt 2007, §2.2.3, §2.2.4 and §3.5)."""

    stop: Stop | None = None
    _: KW_ONLY
    n0: int = 6
    batch: int | None = None
    budget: int | None = None
    pooling: float = 0.0
    prior: Prior | None = None
    top: bayesian.Top = 1

    def __post_init__(self) -> None:
        bayesian.check_stop(self.stop)
        object.__setattr__(self, "pooling", number("pooling", self.pooling, least=0, most=1e6))
        object.__setattr__(self, "n0", whole("n0", self.n0, 1, 10**9))
        if self.batch is not None:
            object.__setattr__(self, "batch", whole("batch", self.batch, 1, 10**6))
        if self.budget is not None:
            object.__setattr__(self, "budget", whole("The sampler's budget", self.budget, 1))
        if not isinstance(self.top, str) or self.top != "all":
            object.__setattr__(self, "top", whole("top, unless it is 'all',", self.top, 1))
        if not isinstance(self.prior, Prior | None):
            raise ArgumentError(f"prior must be a noisyea.ranking.Prior, not {brief(self.prior)}.")
        if self.prior and self.pooling:
            raise ArgumentError("A prior takes the place of pooling. Give only one of them.")
        if self.n0 < 2 and (2 * (self.prior.alpha or 0) if self.prior else self.pooling) < 2:
            raise ArgumentError(
                "n0 must be at least 2, since one sample has no variance. Raise it (6 is usual), "
                "or borrow the variance of the other candidates with pooling=20."
            )

    @property
    def _first_stage(self) -> int:
        return self.n0

    @abstractmethod
    def _aim(self, stop: Stop | None) -> tuple[str | None, float | None]:
        """Return the criterion of the allocation, and its δ* if that is not the rule's."""

    @abstractmethod
    def _allocate(self, evidence: "Evidence", size: int) -> dict[int, int]:
        """Return the samples of the next stage for each candidate that gets any."""

    def _unitless(self) -> Self:
        return replace(self, stop=self.stop and self.stop._unitless())

    def _settle(self, source: Source, compare: Compare) -> Steps[Outcome]:
        if self.prior or self.top != 1:
            raise ArgumentError("prior and top are for select_best. Leave them out of a sampler.")
        stop = self.stop or (None if self.budget else PGG())
        return self._sample(source, compare, stop, self.budget or math.inf, self.batch or 1)

    def _least_budget(self, k: int) -> int:
        bayesian.count_pairs(self.top, k)
        least = k * self.n0 + (self.n0 == 1) * (_NOISE_DF + 2)
        if self.budget is not None and self.budget < least:
            raise ArgumentError(
                f"The procedure's budget={self.budget} cannot pay for the first stage of {k:,} "
                f"alternatives. Raise it to at least {least}."
            )
        return least

    def _select(self, contest: Contest) -> Steps[Verdict]:
        from noisyea.ranking.allocation import Conjugate

        k, budget = contest.k, self.budget or contest.budget
        stop = self.stop or (None if budget else PGG())
        prior = Conjugate(*self.prior._folded(contest.run.sign)) if self.prior else None
        # A stage takes time in proportion to the pairs, so that a long list needs longer stages.
        pairs = bayesian.count_pairs(self.top, k)
        batch = self.batch or (1 if pairs <= 1000 else min(pairs // 100, k // 4))
        yield from bayesian.recall(contest)
        left = (budget or k * self.n0 + bayesian.cap(k)) - contest.moments.n.sum()
        compare = bayesian.comparisons(self.top)
        evidence, _ = yield from self._sample(contest, compare, stop, left, batch, prior)
        if evidence is None or contest.moments.n.min() < self.n0:
            raise BudgetSpent
        return bayesian.estimated(
            contest,
            (-evidence.means).argsort(kind="stable").tolist(),
            self.top,
            pgs=evidence.pgg,
            delta=evidence.indifference,
            eoc=evidence.eoc,
            unmet=stop is not None and not evidence.met,
            budgeted=budget is not None,
        )

    def _sample(
        self,
        source: Source,
        compare: Compare,
        stop: Stop | None,
        budget: float,
        batch: int,
        prior: "Conjugate | None" = None,
    ) -> Steps[Outcome]:
        """Sample until `stop` is met, `budget` is spent or the source runs out."""
        from noisyea.ranking.allocation import Evidence  # Loads Numba.

        floor = source.remaining - budget
        is_paid = yield from top_up(source, self.n0)
        if is_paid and self.n0 == 1:
            is_paid = yield from _learn_noise(source)
        evidence = Evidence(source.moments, compare, stop, *self._aim(stop), self.pooling, prior)
        kept = int(max(floor, 0))
        while is_paid and evidence.has_pairs and not (stop and evidence.met):
            left = source.remaining - kept
            size = batch if batch < left else left
            if size <= 0:
                return Outcome(evidence, cut_short=not source.remaining and floor != 0)
            shares = self._allocate(evidence, size)
            if size == 1:
                yield from source.observe_one(*shares)
            else:
                yield from source.observe(list(shares), list(shares.values()))
            evidence.update(shares)
        return Outcome(evidence, cut_short=not is_paid)


def _learn_noise(source: Source) -> Steps[bool]:
    """Repeat the best candidates until the pooled variance has a few degrees of freedom."""
    counts = source.moments.n
    (which,) = (counts < math.inf).nonzero()
    lacking = _NOISE_DF - int((counts[which] - 1).sum())
    if lacking > 0:
        which = which[(-source.moments.mean[which]).argsort(kind="stable")[:lacking]]
        each = math.ceil(lacking / len(which))
        if each * len(which) > source.remaining:
            return False
        yield from source.observe(which, [each] * len(which))
    return True


@settings
class Equal(Sequential):
    """Sample all candidates equally until a rule is met: the baseline for `OCBA`.

    Parameters
    ----------
    stop, n0, batch, budget, pooling, prior, top
        As for `OCBA`.

    Examples
    --------
    >>> import noisyea as ne
    >>> algorithm = ne.EA(sampler=ne.Equal(stop=ne.PGG(0.9, delta=0.2)))
    """

    def _aim(self, stop: Stop | None) -> tuple[str | None, float | None]:
        return None, None

    def _allocate(self, evidence: "Evidence", size: int) -> dict[int, int]:
        return evidence.least_sampled(size)


@settings
class OCBA(Sequential):
    """Optimal computing budget allocation: sample where the decisions gain most.

    Each stage imagines one more sample of each candidate, with its mean and variance unchanged,
    and buys the one that improves the criterion most (Schmidt 2007, §2.2.4 and §3.5). It serves
    as the ``sampler`` of an `EA` and as the ``procedure`` of `select_best`.

    Parameters
    ----------
    stop : PGG or EOC, optional
        When the evidence is enough. Without a rule the budget is spent, and without a budget
        either the rule is ``PGG()``.
    criterion : {"pgs", "eoc", "max"}, optional
        What a sample should improve: the probability of good decisions (OCBA_δ*), their expected
        opportunity cost (OCBA_LL), or that probability with gaps raised to δ* (OCBA_max). The
        default is the measure of `stop`, and else "eoc". Plain OCBA is "pgs" with ``delta=0``.
    n0 : int, default 6
        The first samples of each candidate. Without `pooling`, fewer than 4 often stop too early.
    batch : int, optional
        The samples of a stage, which can run at the same time. Set it to the number of workers.
        The default is 1; in a selection of over 1,000 pairs, one for each 100 pairs, up to k / 4.
    budget : int, optional
        The most replications for one generation, though every newcomer gets its `n0`; or for
        the whole of a selection.
    pooling : float, default 0
        Draw each variance towards that of all candidates, with this many degrees of freedom.
    delta : float, optional
        The δ* of the criteria "pgs" and "max", in the objective's units. The default is that of
        `stop`, and else 0.
    prior : Prior, optional
        For `select_best`: what is believed about the means and variances beforehand.
    top : int or "all", default 1
        For `select_best`: find this many of the best, or with "all" a full ranking.

    Examples
    --------
    >>> import noisyea as ne
    >>> algorithm = ne.EA(sampler=ne.OCBA(stop=ne.PGG(0.9, delta=0.2)))
    >>> best_two = ne.OCBA(stop=ne.PGS(0.95, delta=0.5), top=2)
    >>> ne.select_best(
    ...     lambda mean, rng: rng.normal(mean), [0, 9, 3, 6], direction="maximize",
    ...     procedure=best_two, rng=1,
    ... ).selected
    (1, 3)
    """

    criterion: str | None = None
    _: KW_ONLY
    delta: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.criterion is not None:
            one_of("criterion", self.criterion, ("pgs", "eoc", "max"))
        if self.delta is not None:
            object.__setattr__(self, "delta", number("delta", self.delta, least=0))
            if self._aim(self.stop)[0] == "eoc":
                raise ArgumentError(
                    "The criterion 'eoc' has no indifference zone. Drop delta, give it to the "
                    "rule as in stop=ne.PGG(0.9, delta=...), or set criterion='pgs'."
                )

    def _aim(self, stop: Stop | None) -> tuple[str | None, float | None]:
        return self.criterion or (stop._measure if stop else "eoc"), self.delta

    def _allocate(self, evidence: "Evidence", size: int) -> dict[int, int]:
        return evidence.most_useful(size)

    def _unitless(self) -> Self:
        return replace(super()._unitless(), delta=None)
