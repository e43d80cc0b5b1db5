"""``minimize`` and ``maximize``."""

import os
from collections.abc import Callable, Mapping
from typing import Any, Literal

from noisyea.checks import keywords
from noisyea.requests import Algorithm
from noisyea.results import Intermediate, Result
from noisyea.running.command import Command
from noisyea.running.execute import execute
from noisyea.running.outputs import Limit
from noisyea.running.search import Search
from noisyea.space import Variable


@keywords
def minimize(
    simulator: Callable[..., Any] | Command,
    space: Variable | Mapping[str, Variable],
    *,
    budget: int,
    algorithm: Algorithm | None = None,
    x0: Any = None,
    rng: Any = None,
    feasible: Callable[[Any], Any] | None = None,
    constraints: Mapping[str, Limit] | None = None,
    vectorized: bool = False,
    workers: Any = 1,
    store: str | os.PathLike[str] | None = None,
    on_error: Literal["raise", "skip"] = "raise",
    retries: int = 0,
    timeout: float | None = None,
    max_time: float | None = None,
    confidence_level: float = 0.95,
    callback: Callable[[Intermediate], Any] | None = None,
    progress: bool | None = None,
) -> Result:
    """Find the design with the least expected value of a noisy simulator.

    The run searches, races the finalists, and estimates the winner on fresh replications. Ctrl-C
    returns the best answer so far, marked as unfinished; a second one within a second raises.

    Parameters
    ----------
    simulator : callable or Command
        ``f(x, rng)`` runs one replication with the NumPy generator `rng`, and returns a number, or
        a dict with ``"objective"`` and other outputs. For a plain ``f(x)``, the global `random`
        and `numpy.random` states are seeded for each call and put back afterwards.
    space : variable or dict of variables
        ``x`` has the same shape.
    budget : int
        The most replications, everything counted: search, race, estimate, failures and retries.
    algorithm : Auto, EA, Islands or Annealing, optional
        The default is ``Auto()``.
    x0 : object, optional
        A design to start from. The result gives the gain over it.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same run. By default one is drawn, and reported in the result.
    feasible : callable, optional
        A design for which ``feasible(x)`` is false is never simulated.
    constraints : dict of str to AtMost or AtLeast, optional
        Limits on the expected values of the simulator's other outputs.
    vectorized : bool, default False
        The simulator is ``f(x, rng, size)``, and returns `size` independent replications.
    workers : int, concurrent.futures.Executor or dask.distributed.Client, default 1
        A number of processes, or -1 for all cores. The result does not depend on it.
    store : path, optional
        The run file. If it exists, the run resumes, or goes on to a larger budget.
    on_error : {"raise", "skip"}, default "raise"
        What to do about an exception, a time-out, a crash or a value that is not finite.
    retries : int, default 0
        How often a failed replication is first tried again, with the same seed.
    timeout : float, optional
        Seconds after which one call counts as failed. A Python simulator then runs in another
        process, even with one worker.
    max_time : float, optional
        Seconds for the whole run. The search stops in time for a short race and estimate.
    confidence_level : float, default 0.95
    callback : callable, optional
        Is given an object with ``x``, ``fun``, ``nfev`` and ``nit`` after each generation. If it
        returns True or raises `StopIteration`, the search stops and the answer is estimated.
    progress : bool, optional
        By default progress shows on a terminal or in a notebook only.

    Returns
    -------
    Result

    Raises
    ------
    ArgumentError
        If an argument cannot be used. It is a `ValueError` too.
    SimulatorError
        If a replication fails and `on_error` is ``"raise"``, or if all of them fail.
    RunFileError
        If the run file belongs to another run, or cannot be written.

    Examples
    --------
    >>> import noisyea as ne
    >>> def cost(x, rng):
    ...     return (x["size"] - 7) ** 2 + rng.normal()
    >>> ne.minimize(cost, {"size": ne.Integer(0, 20)}, budget=500, rng=1).x
    {'size': 7}
    """
    return _search("minimize", **locals())


@keywords
def maximize(
    simulator: Callable[..., Any] | Command,
    space: Variable | Mapping[str, Variable],
    *,
    budget: int,
    algorithm: Algorithm | None = None,
    x0: Any = None,
    rng: Any = None,
    feasible: Callable[[Any], Any] | None = None,
    constraints: Mapping[str, Limit] | None = None,
    vectorized: bool = False,
    workers: Any = 1,
    store: str | os.PathLike[str] | None = None,
    on_error: Literal["raise", "skip"] = "raise",
    retries: int = 0,
    timeout: float | None = None,
    max_time: float | None = None,
    confidence_level: float = 0.95,
    callback: Callable[[Intermediate], Any] | None = None,
    progress: bool | None = None,
) -> Result:
    """Find the design with the largest expected value of a noisy simulator.

    The parameters are those of `minimize`.

    Returns
    -------
    Result
    """
    return _search("maximize", **locals())


def _search(direction: str, simulator: Any, space: Any, **options: Any) -> Result:
    own = ("budget", "algorithm", "x0", "feasible", "constraints", "confidence_level", "callback")
    job = Search(space, direction=direction, **{name: options.pop(name) for name in own})
    example = job.space.low
    return execute(job, simulator, job.space, example, job.constraints, **options)
