"""SimOpt's problems as models for noisyea, and noisyea as a solver in SimOpt's experiments."""

import threading
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from noisyea.checks import brief, keywords, suggest
from noisyea.errors import ArgumentError, NoisyEAWarning
from noisyea.optimize import maximize, minimize
from noisyea.requests import Algorithm
from noisyea.results import Intermediate, Result
from noisyea.running.outputs import AtMost
from noisyea.space import Integer, Real

try:
    from mrg32k3a.mrg32k3a import MRG32k3a, mrgm2
    from simopt.problem import Problem, Solution
    from simopt.problem_types import ConstraintType, ObjectiveType, VariableType
    from simopt.solver import Solver, SolverConfig
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "The SimOpt adapter needs simoptlib. Install noisyea with its extra: 'noisyea[simopt]'.",
        name=error.name,
    ) from error

__all__ = ["NoisyEASolver", "SimOptModel"]

Bounds = Sequence[float] | Sequence[Sequence[float]] | np.ndarray

# A SimOpt model holds the design and the generators while it runs, so threads must take turns.
_ONE_AT_A_TIME = threading.Lock()


class SimOptModel:
    """A SimOpt problem in noisyea's terms.

    The variables are named ``x1``, ``x2``, … in the order of SimOpt's vector.

    Parameters
    ----------
    problem : str or simopt.base.Problem
        A name such as ``"SSCONT-1"``, or a problem with factors of your own.
    bounds : (low, high) or a list of such pairs, optional
        The box to search, for all variables or for each. The problem's own bounds still hold. An
        end that stays infinite is closed so that the box is twice as wide as the range that holds
        the initial solution and the central 90% of the problem's random solutions.

    Attributes
    ----------
    problem : simopt.base.Problem
    space, direction, budget, constraints
        As in a model file. The stochastic constraints are named ``constraint1``, ….
    x0 : dict or None
        The problem's initial solution, if it is feasible and inside the box.

    Examples
    --------
    >>> from noisyea.adapters.simopt import SimOptModel
    >>> model = SimOptModel("CNTNEWS-1", bounds=(0, 1))
    >>> result = model.optimize(budget=300, rng=1)
    >>> len(model.vector(result.x))
    1
    """

    @keywords
    def __init__(self, problem: str | Problem, *, bounds: Bounds | None = None) -> None:
        self.problem = problem = _single_objective(problem)
        self.direction = "maximize" if problem.minmax[0] > 0 else "minimize"
        self.budget: int = problem.factors["budget"]
        count = problem.n_stochastic_constraints
        self.constraints = {f"constraint{index + 1}": AtMost(0) for index in range(count)}

        generator = MRG32k3a()
        typical = np.array([problem.get_random_solution(generator) for _ in range(200)], float)
        start = np.array(problem.factors["initial_solution"], float)
        given = _given_box(problem, bounds)
        box = _closed_box(given, start, typical)
        self._total = _fixed_total(problem, typical)
        self.space: dict[str, Real | Integer] = {}
        self._chosen_ends = {}
        for index, whole in enumerate(_whole_numbers(problem, typical)):
            name, (low, high) = f"x{index + 1}", box[index]
            self.space[name] = Integer(np.ceil(low), np.floor(high)) if whole else Real(low, high)
            self._chosen_ends[name] = np.array(self.space[name].bounds)[np.isinf(given[index])]

        x0 = dict(zip(self.space, problem.factors["initial_solution"], strict=True))
        inside = np.all((box[:, 0] <= start) & (start <= box[:, 1]))
        self.x0 = x0 if inside and self.feasible(x0) else None

    def vector(self, x: Mapping[str, float]) -> tuple[float, ...]:
        """Return `x` as SimOpt's solution vector.

        Where the variables must add up to a fixed total, `x` holds weights and is scaled to it.
        """
        vector = tuple(x[name] for name in self.space)
        if self._total is None or not (weight := sum(vector)):
            return vector
        return tuple(self._total * value / weight for value in vector)

    def feasible(self, x: Mapping[str, float]) -> bool:
        """Tell whether `x` meets the problem's deterministic constraints."""
        return bool(self.problem.check_deterministic_constraints(self.vector(x)))

    def simulate(self, x: Mapping[str, float], rng: np.random.Generator) -> Any:
        """Run one replication on MRG32k3a generators whose states are drawn from `rng`.

        Equal streams thus give equal generators, and common random numbers carry over.
        """
        states = rng.integers(1, mrgm2, (self.problem.model.n_rngs, 6)).tolist()
        with _ONE_AT_A_TIME:
            solution = Solution(self.vector(x), self.problem)
            solution.attach_rngs([MRG32k3a(tuple(state)) for state in states], copy=False)
            self.problem.simulate(solution)
        objective = float(solution.objectives[0, 0])
        if not self.constraints:
            return objective
        sides = zip(self.constraints, solution.stoch_constraints[0].tolist(), strict=True)
        return {"objective": objective, **dict(sides)}

    def optimize(self, **options: Any) -> Result:
        """Solve the problem with its own direction, constraints, budget and initial solution.

        Parameters
        ----------
        **options
            Keywords of `noisyea.minimize`. ``budget`` and ``x0`` replace the problem's.

        Warns
        -----
        NoisyEAWarning
            If the answer lies at an end of the box that was not given but chosen.
        """
        result = self._optimize(self.simulate, **options)
        for name, ends in self._chosen_ends.items():
            low, high = self.space[name].bounds
            if np.any(np.abs(ends - result.x[name]) < 0.01 * (high - low)):
                warnings.warn(
                    f"{name} = {result.x[name]:g} lies at the edge of the range that was chosen "
                    f"for it, {low:g} to {high:g}. Pass wider bounds= to look beyond.",
                    NoisyEAWarning,
                    stacklevel=2,
                )
        return result

    def _optimize(self, simulate: Any, **options: Any) -> Result:
        own: dict[str, Any] = {
            "budget": self.budget,
            "x0": self.x0,
            "feasible": self.feasible,
            "constraints": self.constraints or None,
        }
        optimize = maximize if self.direction == "maximize" else minimize
        return optimize(simulate, self.space, **own | options)


class NoisyEASolver(Solver):
    """noisyea as a solver for SimOpt's ``ProblemSolver`` and ``ProblemsSolvers``.

    It recommends the initial solution, then its incumbent as the budget is spent, and last its
    answer. The final race and estimate come out of SimOpt's budget.

    Parameters
    ----------
    name : str, default "NOISYEA"
    fixed_factors : dict, optional
        With ``{"crn_across_solns": False}`` every replication is independent. Otherwise the
        algorithm decides which replications share their random numbers.
    algorithm : optional
        As for `noisyea.minimize`.
    bounds : optional
        As for `SimOptModel`.
    """

    class_name_abbr = "NOISYEA"
    class_name = "noisyea"
    config_class = SolverConfig
    objective_type = ObjectiveType.SINGLE
    constraint_type = ConstraintType.STOCHASTIC
    variable_type = VariableType.MIXED
    gradient_needed = False

    # SimOpt simulates every recommendation afresh to judge it, so they are kept few.
    _MOST_RECOMMENDATIONS = 20

    @keywords
    def __init__(
        self,
        name: str = "",
        fixed_factors: dict[str, Any] | None = None,
        *,
        algorithm: Algorithm | None = None,
        bounds: Bounds | None = None,
    ) -> None:
        for factor in (fixed_factors or {}).keys() - SolverConfig.model_fields.keys():
            raise ArgumentError(
                f"NoisyEASolver has no factor {factor!r}. "
                f"{suggest(factor, SolverConfig.model_fields)} Pass algorithm= and bounds= as "
                "keywords."
            )
        super().__init__(name or self.class_name_abbr, fixed_factors)
        self.algorithm, self.bounds = algorithm, bounds

    @property
    def factors(self) -> dict[str, Any]:
        """The settings, by which SimOpt tells solvers apart and which it writes to its logs."""
        return super().factors | {"algorithm": repr(self.algorithm), "bounds": repr(self.bounds)}

    def solve(self, problem: Problem) -> None:
        """Run one macroreplication, seeded from the generator that SimOpt attached."""
        model = SimOptModel(problem, bounds=self.bounds)
        seed = int(self.rng_list[0].random() * 2**32)
        independent = None if self.config.crn_across_solns else np.random.default_rng(seed)

        def simulate(x: Mapping[str, float], rng: np.random.Generator) -> Any:
            self.budget.request(1)
            return model.simulate(x, independent or rng)

        def report(progress: Intermediate) -> None:
            gap = self.budget.used - self.intermediate_budgets[-1]
            if gap * self._MOST_RECOMMENDATIONS >= self.budget.total:
                self._recommend(model.vector(progress.x), problem)

        self._recommend(problem.factors["initial_solution"], problem)
        options = {"algorithm": self.algorithm, "rng": seed, "callback": report, "progress": False}
        result = model._optimize(simulate, budget=self.budget.remaining, **options)
        self._recommend(model.vector(result.x), problem)

    def _recommend(self, vector: tuple[float, ...], problem: Problem) -> None:
        if self.recommended_solns and self.recommended_solns[-1].x == vector:
            return
        if self.intermediate_budgets[-1:] == [self.budget.used]:  # One solution for each budget.
            del self.recommended_solns[-1], self.intermediate_budgets[-1]
        self.recommended_solns.append(Solution(vector, problem))
        self.intermediate_budgets.append(self.budget.used)


def _single_objective(problem: Any) -> Problem:
    """Return the problem, or the one of that name, if noisyea can solve it."""
    if isinstance(problem, str):
        from simopt.directory import problem_directory  # Slow: it imports every model and solver.

        if problem not in problem_directory:
            raise ArgumentError(
                f"SimOpt has no problem {brief(problem)}. {suggest(problem, problem_directory)}"
            )
        problem = problem_directory[problem]()
        problem.model.model_created()
    if not isinstance(problem, Problem):
        raise ArgumentError(
            f"The problem must be a name such as 'SSCONT-1' or an instance of SimOpt's Problem, "
            f"not {brief(problem)}."
        )
    if problem.n_objectives != 1:
        raise ArgumentError(
            f"{problem.name} has {problem.n_objectives} objectives, and noisyea optimizes one. "
            "Combine them, or make all but one stochastic constraints."
        )
    return problem


def _given_box(problem: Problem, bounds: Bounds | None) -> np.ndarray:
    """Return a row (low, high) for each variable: the overlap of the problem's box and `bounds`."""
    box = np.array([problem.lower_bounds, problem.upper_bounds], float).T
    if bounds is None:
        return box
    try:
        wanted = np.array(bounds, float)
    except (TypeError, ValueError):
        wanted = np.empty(0)
    if wanted.shape not in [(2,), box.shape] or np.isnan(wanted).any():
        raise ArgumentError(
            f"bounds must be a pair of numbers (low, high), or {len(box)} such pairs, one for each "
            f"variable of {problem.name}, not {brief(bounds)}."
        )
    low, high = np.maximum(box, wanted)[:, 0], np.minimum(box, wanted)[:, 1]
    for index in np.flatnonzero(low > high):
        raise ArgumentError(
            f"bounds leave no room for x{index + 1}, which {problem.name} keeps between "
            f"{box[index, 0]:g} and {box[index, 1]:g}. Give a low below a high, within that range."
        )
    return np.column_stack([low, high])


def _closed_box(box: np.ndarray, start: np.ndarray, typical: np.ndarray) -> np.ndarray:
    """Replace infinite ends, so that the box is twice as wide as the range of typical values."""
    is_open = np.isinf(box)
    inner = np.vstack([start, np.quantile(typical, [0.05, 0.95], axis=0)]).clip(*box.T)
    ends = np.where(is_open, np.column_stack([inner.min(axis=0), inner.max(axis=0)]), box)
    width = np.diff(ends)
    width = np.where(width > 0, width, np.maximum(np.abs(ends[:, :1]), 1))
    return ends + is_open * [-1, 1] * width / np.maximum(is_open.sum(axis=1, keepdims=True), 1)


def _whole_numbers(problem: Problem, typical: np.ndarray) -> np.ndarray:
    """Tell which variables are integers. A mixed problem shows it only by its random solutions."""
    if problem.variable_type is VariableType.MIXED:
        return np.all(typical == typical.round(), axis=0)
    return np.full(problem.dim, problem.variable_type is VariableType.DISCRETE)


def _fixed_total(problem: Problem, typical: np.ndarray) -> float | None:
    """Return what real variables must add up to, if they must: no search of a box would hit it."""
    totals = typical.sum(axis=1)
    is_fixed = (
        problem.variable_type is VariableType.CONTINUOUS
        and typical.min() >= 0
        and np.ptp(totals) < 1e-9 * totals[0]
        and not problem.check_deterministic_constraints(tuple(0.999 * typical[0]))
    )
    return float(f"{totals[0]:.12g}") if is_fixed else None
