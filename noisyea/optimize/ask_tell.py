"""``Optimizer``: a search that the user drives."""

import functools
import os
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np

from noisyea.checks import brief, keywords, one_of, whole
from noisyea.errors import ArgumentError
from noisyea.requests import Algorithm
from noisyea.results import Intermediate, Result
from noisyea.running.driver import Rules
from noisyea.running.execute import seconds
from noisyea.running.outputs import Failure, Limit, Outcome, read_outcome
from noisyea.running.rounds import Round
from noisyea.running.search import Search
from noisyea.running.session import Session
from noisyea.running.streams import generator
from noisyea.space import Variable


@dataclass(frozen=True, eq=False)
class Request:
    """One replication that an `Optimizer` wants. It can be pickled, and its copy told.

    Attributes
    ----------
    x : object
        The design to simulate.
    seed : int
        Between 0 and 2³¹ − 1. Requests with equal seeds are meant to share their random numbers.
    rng : numpy.random.Generator
        The generator of that seed.
    """

    x: Any
    seed: int
    _number: int = field(repr=False)

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        """The generator of this replication."""
        return generator(self.seed)


class Optimizer:
    """The run of `minimize` or `maximize`, for users who call the simulator themselves.

    Parameters
    ----------
    space, budget, algorithm, x0, rng, feasible, constraints, store, retries, max_time
        As for `minimize`.
    direction : {"minimize", "maximize"}, default "minimize"
    on_error : {"raise", "skip"}, default "raise"
        Whether `tell` refuses a value that is no finite number, or takes it as a failure.
    confidence_level, callback
        As for `minimize`.

    Examples
    --------
    >>> import noisyea as ne
    >>> optimizer = ne.Optimizer(ne.Integer(0, 20), budget=500, rng=1)
    >>> while not optimizer.done:
    ...     for request in optimizer.ask():
    ...         optimizer.tell(request, (request.x - 7) ** 2 + request.rng.normal())
    >>> optimizer.result().x
    7
    """

    @keywords
    def __init__(
        self,
        space: Variable | Mapping[str, Variable],
        *,
        budget: int,
        direction: Literal["minimize", "maximize"] = "minimize",
        algorithm: Algorithm | None = None,
        x0: Any = None,
        rng: Any = None,
        feasible: Callable[[Any], Any] | None = None,
        constraints: Mapping[str, Limit] | None = None,
        store: str | os.PathLike[str] | None = None,
        on_error: Literal["raise", "skip"] = "raise",
        retries: int = 0,
        max_time: float | None = None,
        confidence_level: float = 0.95,
        callback: Callable[[Intermediate], Any] | None = None,
    ) -> None:
        job = Search(
            space,
            budget=budget,
            direction=direction,
            algorithm=algorithm,
            x0=x0,
            feasible=feasible,
            constraints=constraints,
            confidence_level=confidence_level,
            callback=callback,
        )
        self._skips = one_of("on_error", on_error, ("raise", "skip")) == "skip"
        rules = Rules(
            job.space.decode,
            job.space.pack,
            job.constraints,
            vectorized=False,
            skip=True,
            retries=whole("retries", retries, 0),
            how_to_repeat=lambda seed, size: f"simulate(x, ne.generator({seed}))",
        )
        self._session = Session(job, rules, rng, store, seconds("max_time", max_time))
        self._close = weakref.finalize(self, self._session.close)
        self._rounds = self._session.rounds()
        self._calls: Round | None = None
        self._open: dict[int, Request] = {}
        self._advance()

    @property
    def done(self) -> bool:
        """Whether the run is over."""
        return not self._open

    def ask(self) -> list[Request]:
        """Return the requests that are not answered yet. New ones come once these all are.

        Returns
        -------
        list of Request
            Empty when the run is over.
        """
        return list(self._open.values())

    def tell(self, request: Request, value: Any) -> None:
        """Answer a request. The order of the answers makes no difference.

        Parameters
        ----------
        request : Request
        value : float or dict
            What a simulator would return.

        Raises
        ------
        SimulatorError
            If `value` is no finite number. The request stays open.
        """
        calls, position = self._find(request)
        outcome = read_outcome(value, None, self._session.rules.constraints)
        if isinstance(outcome, Failure) and not self._skips:
            raise self._session.driver.error(calls, position, outcome)
        self._answer(request, outcome)

    def fail(self, request: Request, reason: object = None) -> None:
        """Report that a request could not be simulated. It counts against the budget.

        Parameters
        ----------
        request : Request
        reason : object, optional
            An exception or a few words, for the result and the run file.
        """
        self._answer(request, Failure("failed." if reason is None else f"failed: {reason}"))

    def result(self) -> Result:
        """End the run, and return its result: an unfinished one, unless `done`.

        Returns
        -------
        Result
        """
        try:
            return self._session.result()
        finally:
            self._open.clear()
            self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.result()

    def _find(self, request: Request) -> tuple[Round, int]:
        ours = self._open.get(request._number) if isinstance(request, Request) else None
        if ours is None or self._calls is None or ours.seed != request.seed:
            raise ArgumentError(
                f"{brief(request)} is not an open request of this optimizer. Answer each request "
                "from ask() once."
            )
        return self._calls, request._number - self._calls.first

    def _answer(self, request: Request, outcome: Outcome) -> None:
        calls, position = self._find(request)
        del self._open[request._number]
        self._session.driver.deliver(calls, [position], [outcome])
        if not self._open:
            self._advance()

    def _advance(self) -> None:
        try:
            self._calls = calls = next(self._rounds, None)
            if calls is not None:
                decode = self._session.rules.decode
                self._open = {
                    calls.first + i: Request(
                        decode(calls.candidates[i]), calls.seeds[i], calls.first + i
                    )
                    for i in calls.open
                }
        finally:
            if not self._open:
                self._close()
