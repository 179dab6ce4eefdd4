"""The χ(3) terms: an index change that follows the intensity at once (Kerr) or through phonons (Raman)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ringcomb.dynamics.model.arrays import Complex, Real, fast_length, to_grid, to_modes
from ringcomb.dynamics.model.term import Linearisation
from ringcomb.errors import InputError


@dataclass(frozen=True, eq=False)
class Cubic(ABC):
    """dA_f/dt = i A_f Σ_f' coupling[f, f'] (h ∗ |A_f'|²), with A_f(θ) = Σ_μ a_fμ exp(iμθ).

    `coupling`, of shape (2, 2), is the red shift of family f per photon in family f' in rad/s, with
    the factor 2 of cross-phase modulation already in it. Each subclass brings its own filter h.
    """

    coupling: Real

    def __post_init__(self) -> None:
        coupling = np.asarray(self.coupling, dtype=np.float64)
        if coupling.shape != (2, 2) or not np.isfinite(coupling).all():
            raise InputError(f"A χ(3) coupling must be a finite 2 × 2 matrix; got {coupling.tolist()}.")
        object.__setattr__(self, "coupling", coupling)

    @abstractmethod
    def filtered(self, intensity: Real) -> Real:
        """Return h ∗ intensity, along the last axis."""

    @property
    def is_symmetric(self) -> bool:
        """True: these terms conserve momentum."""
        return True

    def rate(self, amplitude: Complex, time: float = 0.0) -> Complex:
        """Return the term's part of d(amplitude)/dt."""
        modes = amplitude.shape[-1]
        field = to_grid(amplitude, cubic_points(modes))
        return 1j * to_modes(field * self._shift(np.abs(field) ** 2), modes)

    def linearise(self, amplitude: Complex, time: float = 0.0) -> Linearisation:
        """Return the Jacobian-vector product of `rate` at `amplitude`."""
        modes = amplitude.shape[-1]
        points = cubic_points(modes)
        field = to_grid(amplitude, points)
        shift = self._shift(np.abs(field) ** 2)

        def product(change: Complex) -> Complex:
            small = to_grid(change, points)
            return 1j * to_modes(small * shift + field * self._shift(2 * (field.conj() * small).real), modes)

        return product

    def _shift(self, intensity: Real) -> Real:
        return self.coupling @ self.filtered(intensity)


def cubic_points(modes: int) -> int:
    """Return a grid size on which four-wave mixing between `modes` modes does not alias."""
    return fast_length(2 * modes)


@dataclass(frozen=True, eq=False)
class Kerr(Cubic):
    """Self- and cross-phase modulation: dA_f/dt = i A_f Σ_f' coupling[f, f'] |A_f'|²."""

    def filtered(self, intensity: Real) -> Real:
        """Return the intensity itself: electrons follow it at once."""
        return intensity


@dataclass(frozen=True)
class PhononLine:
    """An oscillator with frequency `shift` and full `width` in rad/s, and static response `strength`."""

    shift: float
    width: float
    strength: float


@dataclass(frozen=True, eq=False)
class Raman(Cubic):
    """Raman scattering, with h(Ω) = Σ_lines strength · shift² / (shift² − Ω² − i width Ω).

    The intensity's k-th harmonic passes a point of the ring at Ω = k `d1`. With n photons in one mode,
    the photon number k modes to its red side grows at 2 n coupling[f, f] Im h(k d1). The static part
    h(0) adds to the Kerr shift.
    """

    lines: tuple[PhononLine, ...]
    d1: float

    def response(self, harmonics: Real) -> Complex:
        """Return h(k D1) for harmonics k of the intensity."""
        beat = harmonics * self.d1
        total = np.zeros(beat.shape, dtype=np.complex128)
        for line in self.lines:
            total += line.strength * line.shift**2 / (line.shift**2 - beat**2 - 1j * line.width * beat)
        return total

    def filtered(self, intensity: Real) -> Real:
        """Return the phonons' response to the intensity."""
        points = intensity.shape[-1]
        return np.fft.irfft(np.fft.rfft(intensity) * self.response(np.arange(points // 2 + 1.0)), points)
