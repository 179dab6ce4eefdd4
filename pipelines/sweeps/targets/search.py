"""SciPy's optimisers on a function that is costly, slightly noisy, and undefined in places.

Every key is scaled to u in [0, 1] between its bounds. Limits are met by bounded Gauss–Newton steps
(`least_squares`); a figure is then made extreme within them by sequential quadratic programming (SLSQP).
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares, minimize

from ringcomb.pipelines.sweeps.targets.goals import Goal

Vector = NDArray[np.float64]
Measure = Callable[[Sequence[Vector]], list[Vector]]
"""Gives the figures at several points at once, NaN where a point fails."""

MAX_TRIALS = 40
_FIRST_STEP = 0.3
_FAILED_TRIALS = 6
_SMALLEST_STEP = 1e-9
_CREEP = 2e-3


class _StopError(Exception):
    """Ends a SciPy search from inside."""


class Landscape:
    """The figures against u, each point measured once, with slopes from differences over `step`.

    A `guide` is a cheaper landscape of nearly the same shape, whose slopes are used instead.
    """

    def __init__(self, measure: Measure, step: float, guide: "Landscape | None" = None) -> None:
        self._measure = measure
        self._guide = guide
        self._step = step
        self._seen: dict[bytes, Vector] = {}
        self._slopes: tuple[Vector, Vector] | None = None

    def _at_all(self, points: Sequence[Vector]) -> list[Vector]:
        points = [np.asarray(np.round(np.clip(point, 0, 1), 13) + 0.0) for point in points]
        new = [point for point in points if point.tobytes() not in self._seen]
        if new:
            self._seen.update(zip((point.tobytes() for point in new), self._measure(new), strict=True))
        return [self._seen[point.tobytes()] for point in points]

    def at(self, u: Vector) -> Vector:
        """Return the figures at a point."""
        return self._at_all([u])[0]

    def slopes(self, u: Vector, *, reuse: bool = False) -> Vector:
        """Return ∂figure/∂u, of shape (figures, keys). With `reuse`, slopes from close by will do."""
        if self._guide is not None:
            return self._guide.slopes(u, reuse=reuse)
        if reuse and self._slopes is not None and np.all(abs(u - self._slopes[0]) <= 2 * self._step):
            return self._slopes[1]
        steps = np.diag(np.where(u + self._step <= 1, self._step, -self._step))
        centre = self.at(u)
        columns = []
        for key, (step, figures) in enumerate(zip(steps, self._at_all(list(u + steps)), strict=True)):
            if not np.all(np.isfinite(figures)):
                step = np.clip(u - step, 0, 1) - u
                figures = self.at(u + step)
            # A key that can move neither way has no slope, which leaves it where it is.
            usable = step[key] != 0 and np.all(np.isfinite(figures))
            columns.append((figures - centre) / step[key] if usable else np.zeros_like(centre))
        self._slopes = (u.copy(), np.stack(columns, axis=1))
        return self._slopes[1]


def all_met(goals: Sequence[Goal], figures: Vector) -> bool:
    """Return whether every figure is within its limits."""
    return all(goal.met(figure) for goal, figure in zip(goals, figures, strict=True))


def residuals(goals: Sequence[Goal], figures: Vector) -> Vector:
    """Return each figure's distance from its aim, in margins."""
    return np.array([goal.residual(figure) for goal, figure in zip(goals, figures, strict=True)])


def satisfy(
    landscape: Landscape, goals: Sequence[Goal], start: Vector, free: NDArray[np.bool_] | None = None
) -> Vector:
    """Return the first point found that meets all limits, or else the least-squares compromise."""
    moving = np.ones(len(start), dtype=bool) if free is None else free
    # SciPy's first trust radius is the size of the starting vector, so the origin is put one step away.
    origin = start[moving] - _FIRST_STEP
    best, least, failures = start, np.inf, 0

    def point(x: Vector) -> Vector:
        u = start.copy()
        u[moving] = np.clip(np.round(x + origin, 13), 0, 1)
        return u

    def distance(x: Vector) -> Vector:
        nonlocal best, least, failures
        u = point(x)
        if np.isfinite(least) and np.max(abs(u - best)) < _SMALLEST_STEP:
            raise _StopError
        figures = landscape.at(u)
        misses = residuals(goals, figures)
        met, cost = all_met(goals, figures), float(misses @ misses)
        failures += 1
        if met or cost < least:
            # Creeping up to a jump in the figures, as where the mesh changes, is no progress.
            if cost < least / 2 or np.max(abs(u - best)) > _CREEP:
                failures = 0
            best, least = u, cost
        if met or failures >= _FAILED_TRIALS or not np.isfinite(least):
            raise _StopError
        return misses

    def jacobian(x: Vector) -> Vector:
        u = point(x)
        weights = [goal.slope(figure) for goal, figure in zip(goals, landscape.at(u), strict=True)]
        return np.array(weights)[:, None] * landscape.slopes(u, reuse=True)[:, moving]

    with suppress(_StopError), np.errstate(invalid="ignore", divide="ignore"):
        least_squares(
            distance,
            start[moving] - origin,
            jacobian,
            bounds=(-origin, 1 - origin),
            method="dogbox",
            x_scale=1.0,
            ftol=1e-4,
            xtol=None,
            gtol=1e-12,
            max_nfev=MAX_TRIALS,
        )
    return best


def explore(
    landscape: Landscape,
    goals: Sequence[Goal],
    start: Vector,
    sound: Callable[[Vector], bool] = lambda u: True,
) -> Vector:
    """`satisfy` and then `improve`. If the start leads to no `sound` solution, the middle is tried too."""

    def faults(u: Vector) -> tuple[bool, bool, float]:
        figures = landscape.at(u)
        distance = np.nan_to_num(np.linalg.norm(residuals(goals, figures)), nan=np.inf, posinf=np.inf)
        return not all_met(goals, figures), bool(np.isinf(distance)) or not sound(u), distance

    end = satisfy(landscape, goals, start)
    if any(faults(end)[:2]) and np.max(abs(start - 0.5)) > 0.1:
        end = min(end, satisfy(landscape, goals, np.full(len(start), 0.5)), key=faults)
    if any(goal.direction for goal in goals) and all_met(goals, landscape.at(end)):
        end = improve(landscape, goals, end)
    return end


def _constraints(landscape: Landscape, goals: Sequence[Goal], start: Vector) -> list[dict[str, Any]]:
    """Return the limits as SLSQP constraints, each scaled to a slope of one."""
    norms = np.linalg.norm(landscape.slopes(start), axis=1)

    def constraint(kind: str, row: int, limit: float, sign: int) -> dict[str, Any]:
        scale = sign / norms[row]
        return {
            "type": kind,
            "fun": lambda u: np.nan_to_num(scale * (landscape.at(u)[row] - limit), nan=-1.0),
            "jac": lambda u: scale * landscape.slopes(u)[row],
        }

    found = []
    for row in np.flatnonzero(norms).tolist():
        low, high = goals[row].aim
        if low == high:
            found.append(constraint("eq", row, low, 1))
        else:
            limits = [(limit, sign) for limit, sign in ((low, 1), (high, -1)) if np.isfinite(limit)]
            found += [constraint("ineq", row, *limit) for limit in limits]
    return found


def improve(landscape: Landscape, goals: Sequence[Goal], start: Vector) -> Vector:
    """From a point that meets the limits, make the figures with a direction extreme, and meet them again.

    Several such figures count equally, each relative to its size at the start.
    """
    sizes = abs(landscape.at(start))
    weights = -np.array([goal.direction for goal in goals]) / np.where(sizes > 0, sizes, 1)
    slope = float(np.linalg.norm(weights @ landscape.slopes(start)))
    if slope == 0:
        return start
    weights *= _FIRST_STEP / slope

    def cost(u: Vector) -> float:
        value = float(weights @ (landscape.at(u) - landscape.at(start)))
        return value if np.isfinite(value) else 1.0

    end = minimize(
        cost,
        start,
        jac=lambda u: weights @ landscape.slopes(u),
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints=_constraints(landscape, goals, start),
        options={"maxiter": MAX_TRIALS // 2, "ftol": 2e-4},
    ).x
    end = np.where(end < 1e-6, 0.0, np.where(end > 1 - 1e-6, 1.0, end))
    end = settle(landscape, goals, end)
    return end if all_met(goals, landscape.at(end)) and cost(end) < 0 else start


def settle(landscape: Landscape, goals: Sequence[Goal], start: Vector) -> Vector:
    """Like `satisfy`, but keys that sit on a bound stay there if the others can do the job."""
    inside = (start > 0) & (start < 1)
    if inside.any() and not inside.all():
        start = satisfy(landscape, goals, start, inside)
    return satisfy(landscape, goals, start)
