"""Newton's method for a pattern and its drift, alone or together with one parameter of the model.

The unknowns are (A, v, p). Beside dA/dt = 0, one condition pins the pattern's place on the ring, and
one holds either p or the distance along a branch. No matrix is formed: GMRES takes the model's own
Jacobian-vector products, and that of the pattern's background as its preconditioner.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ringcomb.dynamics.model.arrays import Complex, Real
from ringcomb.dynamics.model.model import Model
from ringcomb.dynamics.stationary.patterns.background import Background
from ringcomb.dynamics.stationary.patterns.frame import Pattern, flat, unflat
from ringcomb.dynamics.stationary.patterns.krylov import gmres

Inverse = Callable[[Complex], Complex]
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


def preconditioner(pattern: Pattern) -> Inverse:
    """Return the inverse of the background's Jacobian, damped a little in case that is at its own fold."""
    return Background(pattern).inverse(0.02)


def linear_step(
    pattern: Pattern,
    inverse: Inverse,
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
    model, amplitude, unit = pattern.model, pattern.amplitude, pattern.linewidth * pattern.norm
    product, turning = model.linearise(amplitude, slow=pattern.slow), 1j * pattern.momentum * pattern.drift
    scale = parameter.scale(pattern)
    columns, rows = np.zeros((2, 2 * amplitude.size)), np.zeros((2, 2 * amplitude.size + 2))
    size = 1.0 if pattern.is_uniform else float(np.linalg.norm(pattern.translation))
    steps = np.array([unit / size, scale])
    if pattern.is_uniform:
        rows[0, -2] = 1 / steps[0]
    else:
        columns[0] = flat(pattern.translation) / size
        rows[0, :-2] = columns[0] / pattern.norm
    if normal is None:
        rows[1, -1] = 1 / scale
    else:
        near = parameter.tuned(model, parameter.coordinate(parameter.value(model)) + 1e-6 * scale)
        slope = (near.diagonal() - model.diagonal()) * amplitude + near.force() - model.force()
        columns[1], rows[1] = flat(slope) / (1e-6 * unit), normal

    def precondition(vector: Real) -> Real:
        return np.concatenate([pattern.norm * flat(inverse(unflat(vector[:-2]))), steps * vector[-2:]])

    def operator(vector: Real) -> Real:
        step = precondition(vector)
        change = unflat(step[:-2])
        slow = (
            np.array([each.settled_change(amplitude, change) for each in model.slow]) if model.slow else None
        )
        rate = flat(product(change, slow) + turning * change) / unit + vector[-2:] @ columns
        return np.concatenate([rate, rows @ step])

    target = (
        np.eye(1, rows.shape[1], rows.shape[1] - 1)[0]
        if tangent
        else np.append(-flat(pattern.rate) / unit, [0, 0])
    )
    solution, left = gmres(operator, target, tolerance)
    step = precondition(solution)
    if normal is None:
        step[-1] = 0.0
    return step, left


def converge(
    guess: Pattern, parameter: Parameter | None = None, normal: Real | None = None, *, patience: int = 40
) -> Pattern | None:
    """Return the steady pattern near a guess, or None if `patience` steps do not reach one."""
    pattern, parameter = guess, parameter or Parameter()
    lengths: list[float] = []
    for _ in range(patience):
        if pattern.residual < RESIDUAL:
            break
        # Solving more exactly than Newton's own error, or than the goal needs, would be wasted.
        tolerance = max(min(1e-3, pattern.residual), 0.1 * RESIDUAL / pattern.residual, 1e-8)
        if not lengths or lengths[-1] > 0.03:
            inverse = preconditioner(pattern)
        step, left = linear_step(pattern, inverse, parameter, normal, tolerance)
        length = float(np.linalg.norm(step * parameter.weights(pattern)))
        lengths.append(length)
        if not (left < 0.1 and length < 1e3) or (len(lengths) > 10 and length > min(lengths[:-6]) / 2):
            return None
        # The preconditioned residual is nearer to the error in A, which is what has to fall.
        weight, fraction = 1 / pattern.diagonal, min(1.0, 0.4 / max(length, 1e-300))
        error = np.linalg.norm(weight * pattern.rate)
        while np.linalg.norm(weight * (trial := parameter.moved(pattern, fraction * step)).rate) > 2 * error:
            fraction /= 2
        pattern = trial
    if not pattern.residual < RESIDUAL:
        return None
    return Pattern(pattern.model, pattern.amplitude) if pattern.is_uniform else pattern
