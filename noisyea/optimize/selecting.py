"""``select_best``."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

from noisyea.checks import keywords
from noisyea.errors import ArgumentError
from noisyea.ranking.contest import Procedure
from noisyea.results import SelectionResult
from noisyea.running.choice import Alternatives, Choice
from noisyea.running.command import Command
from noisyea.running.execute import execute


@keywords
def select_best(
    simulator: Callable[..., Any] | Command,
    alternatives: Iterable[Any] | Mapping[str, Any],
    *,
    direction: Literal["minimize", "maximize"],
    procedure: Procedure | None = None,
    budget: int | None = None,
    delta: float | None = None,
    p_star: float | None = None,
    rng: Any = None,
    vectorized: bool = False,
    workers: Any = 1,
    store: str | os.PathLike[str] | None = None,
    on_error: Literal["raise", "skip"] = "raise",
    retries: int = 0,
    timeout: float | None = None,
    max_time: float | None = None,
    confidence_level: float = 0.95,
    progress: bool | None = None,
) -> SelectionResult:
    """Choose the alternative with the best expected value, and say what is guaranteed.

    Give a `budget`, or a difference `delta` worth finding, or both, or name a `procedure`.

    Parameters
    ----------
    simulator : callable or Command
        ``f(alternative, rng)`` runs one replication and returns a number.
    alternatives : list or dict
        Any objects. The keys of a dict name its values.
    direction : {"minimize", "maximize"}
    procedure : optional
        One from `noisyea.ranking`. By default one is picked, and the result says which.
    budget : int, optional
        The most replications. Without it, a cap of ten million applies.
    delta : float, optional
        The least difference in the objective that is worth finding, for the default procedure.
    p_star : float, optional
        The probability with which to find it. The default is 0.95.
    rng, vectorized, workers, store, on_error, retries, timeout, max_time, progress
        As for `minimize`.
    confidence_level : float, default 0.95
        Of each alternative's own interval.

    Returns
    -------
    SelectionResult

    Examples
    --------
    >>> import noisyea as ne
    >>> def wait(servers, rng):
    ...     return rng.exponential(10 / servers) + servers
    >>> ne.select_best(wait, [1, 3, 9], direction="minimize", budget=300, rng=1).best
    3
    """
    listed = Alternatives(alternatives)
    if procedure is None:
        from noisyea.ranking.default import default_procedure

        procedure = default_procedure(len(listed.items), budget, delta, p_star)
    elif delta is not None or p_star is not None:
        raise ArgumentError(
            "delta and p_star only serve to pick a procedure. Give them to the procedure itself, "
            "or leave procedure out."
        )
    job = Choice(
        listed,
        budget=budget,
        direction=direction,
        procedure=procedure,
        confidence_level=confidence_level,
    )
    return execute(
        job,
        simulator,
        listed,
        0,
        {},
        rng=rng,
        vectorized=vectorized,
        workers=workers,
        store=store,
        on_error=on_error,
        retries=retries,
        timeout=timeout,
        max_time=max_time,
        progress=progress,
    )
