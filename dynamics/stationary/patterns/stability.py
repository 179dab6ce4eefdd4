"""The eigenvalues that decide whether a pattern lasts, with its free translation set aside.

A small model gets all of them from the dense matrix. In a large one, nearly all lie on the lines
Re λ = −κ/2, and the few that could grow are looked for in two places: bound to the pattern, by Arnoldi's
method on (J − σ)⁻¹, and among the sidebands of its background, such as a Raman Stokes line. Newton's method
then checks each on the full Jacobian. Whenever that is not conclusive, a slower search takes over.
"""

from dataclasses import dataclass

import numpy as np

from ringcomb.dynamics.model.arrays import Complex
from ringcomb.dynamics.stationary.patterns.frame import Pattern, flat, unflat
from ringcomb.dynamics.stationary.patterns.jacobian import Jacobian
from ringcomb.dynamics.stationary.patterns.krylov import Arnoldi, Vector, gmres

ALWAYS_DENSE, DENSE_IF_IN_DOUBT = 64, 256
"""The largest N for which the dense matrix is used."""

MOST_STEPS = 300

NEUTRAL = 1e-5
"""An eigenvalue this small, in κ_1, moves distant solitons apart. It is set aside like the translation."""


@dataclass(frozen=True)
class Spectrum:
    """The rightmost eigenvalues in rad/s, one of each conjugate pair, by falling real part."""

    values: Complex

    @property
    def leading(self) -> complex:
        """The eigenvalue that grows fastest or decays slowest."""
        return complex(self.values[0])

    @property
    def oscillating(self) -> float:
        """The greatest growth rate of a change that oscillates."""
        turning = self.values[self.values.imag > 1e-3 * np.abs(self.values)]
        return float(turning.real.max(initial=self.values.real.min()))


def spectrum(pattern: Pattern, *, dense: bool = False) -> Spectrum:
    """Return the pattern's rightmost eigenvalues. With `dense`, they are all computed, whatever N is."""
    jacobian, modes = Jacobian(pattern), pattern.model.modes
    found = None if dense or modes <= ALWAYS_DENSE else _quick_search(jacobian)
    if found is None and (dense or modes <= DENSE_IF_IN_DOUBT):
        values = np.linalg.eigvals(jacobian(np.eye(jacobian.size)))
    else:
        found = _thorough_search(jacobian) if found is None else found
        # The least damped mode of the empty ring stands for all that does not stand out.
        values = np.array([*found, *_far_sidebands(jacobian), jacobian.diagonal.real.max()])
    values = np.concatenate([values[np.abs(values) > NEUTRAL], jacobian.adiabatic_eigenvalues()])
    values = values.real + 1j * np.abs(values.imag)
    return Spectrum(pattern.linewidth * values[np.argsort(-values.real, kind="stable")])


def _reach(jacobian: Jacobian) -> float:
    """Return the size, in κ_1, of the frequencies at which a pattern can ring: that of its nonlinearity."""
    pattern = jacobian.pattern
    nonlinear = (
        np.linalg.norm(pattern.model.nonlinear(pattern.amplitude)[0]) / pattern.linewidth / pattern.norm
    )
    return float(max(1.0, nonlinear, abs(jacobian.diagonal[0, np.abs(pattern.momentum[0]).argmin()])))


def _quick_search(jacobian: Jacobian) -> list[complex] | None:
    """Return the eigenvalues of pulses that stand out from the rest, or None if that is in doubt."""
    background, reach, edge = jacobian.background, _reach(jacobian), 0.7 * jacobian.diagonal.real.max()
    near = [value for value, _, _ in background.fastest(edge, 1) if abs(value) < 3 * reach]
    # The pulses change the background's own rates by up to a tenth of a linewidth.
    if background.fills or (near and abs(near[0].real) < 0.08):
        return None
    edge = max([edge, *(min(value.real + 0.04, -0.04) for value in near)])
    space = _space(jacobian, 2 * reach, 5e-3, 0.03)
    least = min(200, int(30 + 2 * reach))
    for size in range(least, least + 50, 10):
        while space.size < size:
            space.extend()
        ritz = _ritz(space, 2 * reach, edge, 3 * reach)
        if all(error < 0.05 for _, _, error in ritz):
            break
    if near and near[0].real > 0:
        return [*near, *(value for value, _, error in ritz if error < 0.05)]
    found = []
    for estimate, vector, error in ritz:
        value = _polish(jacobian, vector, estimate) if len(ritz) < 5 and error < 0.2 else None
        if value is None or abs(value - estimate) > 0.2 + 0.02 * reach:
            return None
        found.append(value)
    return [*found, *near]


def _thorough_search(jacobian: Jacobian) -> list[complex]:
    """Return the rightmost eigenvalues near zero, where a pattern's crowd together, and further out."""
    reach, edge, found = _reach(jacobian), 0.7 * jacobian.diagonal.real.max(), []
    for shift, inner, outer in ((0.1, 0.0, 0.5), (reach, 0.4, 3 * reach)):
        space, least = _space(jacobian, shift, 1e-6, 1.0), min(200, 20 + 6 * shift)
        while True:
            for _ in range(10):
                space.extend()
            ritz = [each for each in _ritz(space, shift, edge, outer) if abs(each[0]) >= inner][:3]
            settled = all(error < max(1e-5, 0.03 * abs(value.real)) for value, _, error in ritz)
            if (settled and space.size >= least) or space.size == MOST_STEPS:
                break
        for estimate, vector, error in ritz:
            value = estimate if error < 1e-3 else _polish(jacobian, vector, estimate)
            found += [] if value is None else [value]
    return found


def _far_sidebands(jacobian: Jacobian) -> list[complex]:
    """Return the eigenvalues near those of the background's that turn too fast for the searches."""
    found, reach = [], _reach(jacobian)
    for estimate, forward, backward in jacobian.background.fastest(0.5 * jacobian.diagonal.real.max(), 3):
        if abs(estimate) >= 3 * reach:
            vector = jacobian.wave(forward, backward)
            mean = complex(np.vdot(vector, jacobian(vector)) / np.vdot(vector, vector))
            found.append(_polish(jacobian, vector, mean) or mean)
    return found


def _space(jacobian: Jacobian, shift: float, tolerance: float, floor: float) -> Arnoldi:
    """Return a Krylov space of (J − shift)⁻¹. Noise that is strongest under the pulses brings their own
    modes out first; `floor` is its strength elsewhere."""
    start, envelope = np.random.default_rng(0).standard_normal(jacobian.size), jacobian.background.envelope
    weight = envelope / max(envelope.max(), 1e-300) + floor
    light = np.fft.fft(weight * unflat(start[: jacobian.optical]), norm="ortho")
    start[: jacobian.optical] = flat(light)
    for _ in range(2):
        start = jacobian.inverse_diagonal(start, shift)
    return Arnoldi(jacobian.solver(shift, tolerance), start, MOST_STEPS)


def _ritz(space: Arnoldi, shift: float, edge: float, radius: float) -> list[tuple[complex, Vector, float]]:
    """Return the rightmost Ritz values to the right of `edge`, with their vectors and errors."""
    hessenberg = space.hessenberg()
    inverses, weights = np.linalg.eig(hessenberg[:-1])
    values = shift + 1 / inverses
    errors = np.abs(hessenberg[-1, -1] * weights[-1] / inverses**2)
    # Beyond `radius`, a Ritz value that has not settled says nothing about growth.
    keep = (values.real > edge) & (values.imag >= 0) & ((np.abs(values) < radius) | (errors < 0.02))
    chosen = sorted(np.flatnonzero(keep), key=lambda i: -values[i].real)[:12]
    return [(complex(values[i]), weights[:, i] @ space.basis[: space.size], float(errors[i])) for i in chosen]


def _polish(jacobian: Jacobian, vector: Vector, value: complex) -> complex | None:
    """Return the eigenvalue near an estimate, by Newton's method on (J − λ) z = 0 with |z| = 1."""
    shift: complex = value
    if value.imag == 0:
        vector, shift = np.ascontiguousarray(vector.real), value.real
    for _ in range(8):
        vector = vector / np.linalg.norm(vector)
        residual = jacobian(vector) - shift * vector
        change, left = _eigen_step(jacobian, vector, shift, residual)
        if not left < 0.5:
            return None
        vector, shift = vector + change[:-1], shift + change[-1]
        if max(abs(change[-1]), np.linalg.norm(change[:-1])) < 1e-3:
            return complex(shift)
    return None


def _eigen_step(jacobian: Jacobian, vector: Vector, shift: complex, residual: Vector) -> tuple[Vector, float]:
    # The preconditioner is taken off the eigenvalue, which may coincide with one of the diagonal.
    aside = shift + 0.5

    def operator(trial: Vector) -> Vector:
        step = jacobian.inverse_diagonal(trial[:-1], aside)
        return np.append(jacobian(step) - shift * step - trial[-1] * vector, np.vdot(vector, step))

    solution, left = gmres(operator, np.append(-residual, 0), 1e-3, most=250)
    return np.append(jacobian.inverse_diagonal(solution[:-1], aside), solution[-1]), left
