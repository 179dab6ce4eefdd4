"""Newton's method for a pattern and its drift, alone or together with one parameter of the model.

The unknowns are (A, v, p). Beside dA/dt = 0, one condition pins the pattern's place on the ring, and
one holds either p or the distance along a branch. No matrix is formed: GMRES takes products with
the Jacobian, and has that of the pattern's background as its preconditioner.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ringcomb.dynamics.model.arrays import Complex, Real
from ringcomb.dynamics.model.model import Model
from ringcomb.dynamics.stationary.patterns.frame import Pattern, flat, unflat
from ringcomb.dynamics.stationary.patterns.jacobian import Solver, slow_border
from ringcomb.dynamics.stationary.waves.carrier import detuning_shifts

Name = Literal["detuning", "power", "mismatch"]

RESIDUAL = 5e-11
"""The largest |dA/dt|, over κ_1 |A|, of a state that counts as steady."""


@dataclass(frozen=True)
class Parameter:
    """The first pump's detuning or power, or ε. The coordinate p is the value; for a power, its logarithm."""

    name: Name = "detuning"

    def value(self, model: Model) -> float:
        """Return the model's value in rad/s or W."""
        return model.mismatch if self.name == "mismatch" else float(getattr(model.drives[0], self.name)(0.0))

    def coordinate(self, value: float) -> float:
        """Return p for a value."""
        return math.log(value) if self.name == "power" else value

    def tuned(self, model: Model, p: float) -> Model:
        """Return the model at p."""
        return model.tuned(**{self.name: math.exp(p) if self.name == "power" else p})

    def scale(self, pattern: Pattern) -> float:
        """Return the change of p that counts as much as a change of A by its own size."""
        if self.name == "power":
            return 2.0
        hot = pattern.model.detuning(slow=pattern.slow)[:, pattern.model.index(0)]
        if self.name == "mismatch":
            return math.hypot(2 * hot[0] - hot[1], 3 * pattern.model.linewidth[1].min())
        return math.hypot(self.value(pattern.model), 3 * pattern.linewidth)

    def slope(self, pattern: Pattern) -> Complex:
        """Return the derivative of dA/dt by p."""
        if self.name == "power":
            return replace(pattern.model, drives=pattern.model.drives[:1]).force() / 2
        change = (1.0, 0.0) if self.name == "detuning" else (0.0, 1.0)
        return (
            -1j * detuning_shifts(pattern.model.drives[0].family, *change)[:, np.newaxis] * pattern.amplitude
        )

    def pack(self, pattern: Pattern) -> Real:
        """Return (A, v, p) as one real vector."""
        return np.append(flat(pattern.amplitude), [pattern.drift, self.coordinate(self.value(pattern.model))])

    def moved(self, pattern: Pattern, change: Real) -> Pattern:
        """Return the pattern after a change of (A, v, p)."""
        model = pattern.model
        if change[-1] != 0:
            model = self.tuned(model, self.coordinate(self.value(model)) + change[-1])
        return Pattern(model, pattern.amplitude + unflat(change[:-2]), pattern.drift + float(change[-2]))

    def weights(self, pattern: Pattern) -> Real:
        """Return the factors that turn a change of (A, v, p) into a distance along a branch."""
        return np.append(np.full(2 * pattern.amplitude.size, 1 / pattern.norm), [0, 1 / self.scale(pattern)])


def linear_step(
    pattern: Pattern,
    solver: Solver,
    parameter: Parameter,
    normal: Real | None,
    tolerance: float,
    *,
    tangent: bool = False,
) -> tuple[Real, float]:
    """Return Newton's change of (A, v, p) at right angles to `normal`, and the relative residual left.

    Without a `normal`, p is held. With `tangent`, the change instead keeps dA/dt as it is and has a
    product of one with `normal`.
    """
    optical, unit = 2 * pattern.amplitude.size, pattern.linewidth * pattern.norm
    size = 2 + len(pattern.model.slow)
    columns, rows = np.zeros((size, optical)), np.eye(size, optical + size, optical)
    turn = 1.0 if pattern.is_uniform else float(np.linalg.norm(pattern.translation))
    scales = np.append(np.full(optical, pattern.norm), [unit / turn, parameter.scale(pattern)])
    if not pattern.is_uniform:
        columns[0] = rows[0, :optical] = flat(pattern.translation) / turn
        rows[0, optical] = 0
    if normal is not None:
        columns[1], rows[1, : optical + 2] = (
            flat(parameter.slope(pattern)) * (scales[-1] / unit),
            normal * scales,
        )
    columns[2:], settles = slow_border(pattern)
    rows[2:, :optical] = -settles
    target = np.zeros(optical + size)
    if tangent:
        target[optical + 1] = 1
    else:
        target[:optical] = flat(pattern.rate) / -unit
    solution, left = solver.bordered(pattern, columns, rows)(target, tolerance)
    solution[optical + 1] *= normal is not None
    return solution[: optical + 2] * scales, left


def converge(
    guess: Pattern,
    parameter: Parameter | None = None,
    normal: Real | None = None,
    *,
    within: float = math.inf,
    solver: Solver | None = None,
) -> Pattern | None:
    """Return the steady pattern near a guess, or None if Newton's method does not reach one.

    It gives up at once if its steps add up to more than the distance `within`.
    """
    pattern, parameter = guess, parameter or Parameter()
    lengths: list[float] = []
    while not pattern.residual < RESIDUAL:
        if solver is None or (lengths and lengths[-1] > 0.05):
            solver = Solver(pattern)
        # Solving more exactly than Newton's own error, or than the goal needs, would be wasted.
        tolerance = max(min(1e-3, pattern.residual), 0.1 * RESIDUAL / pattern.residual, 1e-6)
        step, left = linear_step(pattern, solver, parameter, normal, tolerance)
        length = float(np.linalg.norm(step * parameter.weights(pattern)))
        lengths.append(length)
        stuck = len(lengths) > 12 and not length < min(lengths[:-8]) / 2
        if stuck or not (left < 0.1 and sum(lengths) < min(within, 1e3)):
            return None
        # The residual over the diagonal is nearer to the error in A, which is what has to fall.
        weight, fraction = 1 / pattern.diagonal, min(1.0, 0.4 / max(length, 1e-300))
        error = np.linalg.norm(weight * pattern.rate)
        while np.linalg.norm(weight * (trial := parameter.moved(pattern, fraction * step)).rate) > 2 * error:
            fraction /= 2
        pattern = trial
        if not pattern.norm > 0:
            return None
    return Pattern(pattern.model, pattern.amplitude) if pattern.is_uniform else pattern
