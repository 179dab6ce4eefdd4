"""What a user would write without ringcomb: SciPy on the paper's Eq. 7.7, and a split-step loop.

Both solve the same de-aliased equations as the stepper, with the pump held at its first value. They are
written for speed: one transform each way for both families, into arrays that are made once.
"""

import numpy as np
from scipy.integrate import DOP853, RK45

from ringcomb.dynamics.model.arrays import Complex
from ringcomb.dynamics.model.chi2 import Chi2
from ringcomb.dynamics.model.model import Model

SOLVERS = {"RK45": RK45, "DOP853": DOP853}


class Grid:
    """Transforms between the modes and a padded grid, for a model with one constant coupling `g`.

    The harmonic is laid N/2 − 1 places after the fundamental, which spares reordering the modes.
    """

    def __init__(self, model: Model) -> None:
        (term,) = model.terms
        assert isinstance(term, Chi2)
        self.g, modes = term.up[0, 0].real, model.modes
        self.padded, self.fields, self.spectra = np.zeros((3, 2, term.points), np.complex128)
        self._places = (0, slice(modes)), (1, slice(modes // 2 - 1, 3 * modes // 2 - 1))

    def spread(self, values: Complex) -> Complex:
        """Return values of shape (2, N) in their places on the grid, with zeros between."""
        self.padded[self._places[0]], self.padded[self._places[1]] = values
        return self.padded

    def gather(self, spectra: Complex) -> Complex:
        """Undo `spread`."""
        return np.array([spectra[self._places[0]], spectra[self._places[1]]])


def with_scipy(model: Model, start: Complex, duration: float, method: str, tolerance: float) -> Complex:
    """Integrate Eq. 7.7, whose amplitudes have the linear phases taken out, with a stepper of `solve_ivp`."""
    grid, detuning, force = Grid(model), model.detuning(), model.force()
    damping, coupling = model.linewidth / 2, grid.g * np.array([[2j], [1j]])

    def rate(time: float, state: Complex) -> Complex:
        b, phase = state.reshape(2, -1), np.exp(1j * time * detuning)
        a, c = np.fft.ifft(grid.spread(b * phase.conj()), norm="forward", out=grid.fields)
        c *= a.conj()
        a *= a
        mixing = grid.gather(np.fft.fft(grid.fields, norm="forward", out=grid.spectra)[::-1])
        return ((coupling * mixing + force) * phase - damping * b).ravel()

    # SciPy's norm is a mean over the modes, and this absolute tolerance makes it relative to the whole field.
    size = max(np.linalg.norm(start), np.abs(force / model.diagonal()).max()) / np.sqrt(start.size)
    solver = SOLVERS[method](rate, 0.0, start.ravel(), duration, rtol=tolerance, atol=tolerance * size)
    while solver.status == "running":
        solver.step()
    return solver.y.reshape(2, -1) * np.exp(-1j * duration * detuning)


def split_step(model: Model, start: Complex, duration: float, steps: int) -> Complex:
    """Integrate by Strang's splitting: the linear part exactly, mixing by the midpoint rule in θ."""
    grid, step, diagonal = Grid(model), duration / steps, model.diagonal()
    half, steady = np.exp(diagonal * step / 2), -model.force() / diagonal
    whole, pushed = grid.spread(half**2).copy(), grid.spread((1 - half**2) * steady).copy()
    state, kick = grid.spread(steady + half * (start - steady)), 1j * grid.g * step
    for _ in range(steps):
        a, c = np.fft.ifft(state, norm="forward", out=grid.fields)
        middle_a, middle_c = a + kick * a.conj() * c, c + (kick / 2) * a * a
        a += (2 * kick) * middle_a.conj() * middle_c
        c += kick * middle_a * middle_a
        np.multiply(np.fft.fft(grid.fields, norm="forward", out=grid.spectra), whole, out=state)
        state += pushed
    return steady + half * (grid.gather(grid.spectra) - steady)
