"""The coupled-mode model: a linear diagonal, drives, nonlinear terms and slow variables."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ringcomb.constants import HBAR
from ringcomb.datasets import mode_numbers
from ringcomb.dynamics.model.arrays import Complex, Real
from ringcomb.dynamics.model.drives import Drive, Programme
from ringcomb.dynamics.model.slow import SlowShift
from ringcomb.dynamics.model.term import Term
from ringcomb.errors import InputError

ORDER = np.array([[1.0], [2.0]])
"""Each family's frequency in units of the fundamental's, shaped to broadcast over modes."""


@dataclass(frozen=True, eq=False)
class Model:
    """da_fμ/dt = −(κ_fμ/2 + iΔ_fμ) a_fμ + √κ_bus s_in + Σ terms, with |a_fμ|² in photons.

    Amplitudes have shape (2, N): f = 0 is the fundamental, f = 1 the harmonic, μ = −N/2+1 … N/2.
    Rates are in rad/s, and loss rates are full widths. The frame of mode (f, μ) turns at
    (f + 1) ω_r(t) + μ D1, with ω_r such that the first drive stands still (ω_r = `centre` if there is
    none). Δ is the resonance minus that frame, slow shifts included.

    Attributes:
        centre: ω_01, the fundamental's cold resonance at μ = 0.
        d1: the fundamental's D1.
        offset: ω_fμ − (f + 1) `centre` − μ `d1`, shape (2, N). At the harmonic's μ = 0 it is −ε.
        intrinsic, bus, drop: loss rates, as one number, one for each family, or shape (2, N).
    """

    centre: float
    d1: float
    offset: Real
    intrinsic: Real
    bus: Real
    drop: Real = None  # type: ignore[assignment]  # None, for no drop port, becomes zeros.
    drives: tuple[Drive, ...] = ()
    terms: tuple[Term, ...] = ()
    slow: tuple[SlowShift, ...] = ()

    def __post_init__(self) -> None:
        offset = np.asarray(self.offset, dtype=np.float64)
        if offset.ndim != 2 or len(offset) != 2 or offset.shape[1] % 2 or not np.isfinite(offset).all():
            raise InputError(f"Resonances must be finite, of shape (2, N) with N even; got {offset.shape}.")
        object.__setattr__(self, "offset", offset)
        for name in ("intrinsic", "bus", "drop"):
            object.__setattr__(self, name, _per_mode(name, getattr(self, name), self.modes))
        for drive in self.drives:
            if drive.family not in (0, 1) or not self.mu[0] <= drive.mu <= self.mu[-1]:
                raise InputError(
                    f"A pump is on mode {drive.mu} of family {drive.family}, but the model has families "
                    f"0 and 1 with modes {self.mu[0]} to {self.mu[-1]}."
                )

    @property
    def modes(self) -> int:
        """N, the number of modes in a family."""
        return int(self.offset.shape[1])

    @property
    def mu(self) -> NDArray[np.int64]:
        """The mode numbers μ."""
        return mode_numbers(self.modes)

    @property
    def momentum(self) -> Real:
        """Each mode's momentum counted from the first pump's, of shape (2, N)."""
        pumped = self.drives[0].mu / (self.drives[0].family + 1) if self.drives else 0.0
        return np.asarray(self.mu - ORDER * pumped)

    def index(self, mu: int) -> int:
        """Return the position of mode μ along the last axis."""
        return mu + self.modes // 2 - 1

    @property
    def linewidth(self) -> Real:
        """κ, the loaded full width of each mode."""
        return self.intrinsic + self.bus + self.drop

    @property
    def frequency(self) -> Real:
        """ω_fμ, the cold resonances."""
        return ORDER * self.centre + self.mu * self.d1 + self.offset

    @property
    def mismatch(self) -> float:
        """ε = 2ω_01 − ω_02 (Eq. 4.3)."""
        return float(2 * self.offset[0, self.index(0)] - self.offset[1, self.index(0)])

    @property
    def is_symmetric(self) -> bool:
        """Whether every term commutes with rotations of the ring."""
        return all(term.is_symmetric for term in self.terms)

    def frame_detuning(self, time: float = 0.0) -> float:
        """Return `centre` − ω_r."""
        if not self.drives:
            return 0.0
        first = self.drives[0]
        return (first.detuning(time) - self._offset_of(first)) / (first.family + 1)

    def detuning(self, time: float = 0.0, slow: Real | None = None) -> Real:
        """Return Δ, shape (2, N), with the slow variables at `slow` (cold if None)."""
        cold = self.offset + ORDER * self.frame_detuning(time)
        return cold if slow is None else cold + self.slow_shift(slow)

    def diagonal(self, time: float = 0.0, slow: Real | None = None) -> Complex:
        """Return the linear part, −κ/2 − iΔ."""
        return -self.linewidth / 2 - 1j * self.detuning(time, slow)

    def line_frequency(self, time: float = 0.0) -> Real:
        """Return the frequency of each mode's frame: that of its light, if the amplitude stands still."""
        return ORDER * (self.centre - self.frame_detuning(time)) + self.mu * self.d1

    def beat(self, drive: Drive, time: float = 0.0) -> float:
        """Return the laser's frequency minus that of its mode's frame. It is zero for the first drive."""
        gap, ratio = self._against_first(drive)
        return gap + ratio * self.drives[0].detuning(time) - drive.detuning(time)

    def drive_phase(self, drive: Drive, times: ArrayLike = 0.0) -> Real:
        """Return the phase of the laser's field in the frame: its initial phase minus ∫ beat dt."""
        if drive is self.drives[0]:
            return np.full(np.shape(times), drive.phase, dtype=np.float64)
        gap, ratio = self._against_first(drive)
        turned = gap * np.asarray(times) + ratio * self.drives[0].detuning.integral(times)
        return drive.phase - turned + drive.detuning.integral(times)

    def drive_field(self, drive: Drive, times: ArrayLike = 0.0) -> Complex:
        """Return one laser's s_in in the frame, in √(photons/s)."""
        size = np.sqrt(drive.power.sample(times) / self.photon_energy(drive))
        return np.asarray(size * np.exp(1j * self.drive_phase(drive, times)))

    def photon_energy(self, drive: Drive) -> float:
        """Return ħω of the resonance that the laser drives, in J."""
        return HBAR * ((drive.family + 1) * self.centre + drive.mu * self.d1 + self._offset_of(drive))

    def input_field(self, time: float = 0.0) -> Complex:
        """Return s_in of each mode, in √(photons/s). The bus carries out s_in − √κ_bus a."""
        field = np.zeros((2, self.modes), dtype=np.complex128)
        for drive in self.drives:
            field[drive.family, self.index(drive.mu)] += self.drive_field(drive, time)
        return field

    def force(self, time: float = 0.0) -> Complex:
        """Return the drives' part of the rate, √κ_bus s_in."""
        return np.sqrt(self.bus) * self.input_field(time)

    def slow_shift(self, slow: Real) -> Real:
        """Return each family's shift, shape (..., 2, 1), for slow variables of shape (..., S)."""
        shifts = np.array([variable.shift for variable in self.slow]).reshape(len(self.slow), 2)
        return (np.asarray(slow) @ shifts)[..., np.newaxis]

    def settled(self, amplitude: Complex) -> Real:
        """Return the values that the slow variables tend to while the amplitudes are held."""
        return np.array([variable.settled(amplitude) for variable in self.slow])

    def nonlinear(self, amplitude: Complex, time: float = 0.0) -> Complex:
        """Return the sum of the nonlinear terms."""
        return sum((term.rate(amplitude, time) for term in self.terms), np.zeros(amplitude.shape, complex))

    def rate(self, amplitude: Complex, time: float = 0.0, slow: Real | None = None) -> Complex:
        """Return d(amplitude)/dt, without noise."""
        return self.diagonal(time, slow) * amplitude + self.force(time) + self.nonlinear(amplitude, time)

    def slow_rate(self, amplitude: Complex, slow: Real) -> Real:
        """Return d(slow)/dt."""
        return (self.settled(amplitude) - slow) / [variable.time_constant for variable in self.slow]

    def linearise(
        self, amplitude: Complex, time: float = 0.0, slow: Real | None = None
    ) -> Callable[..., Complex]:
        """Return the Jacobian-vector product of `rate`.

        It takes changes of the amplitudes, (..., 2, N), and optionally of the slow variables, (..., S).
        """
        diagonal = self.diagonal(time, slow)
        products = [term.linearise(amplitude, time) for term in self.terms]

        def product(change: Complex, slow_change: Real | None = None) -> Complex:
            total = sum((each(change) for each in products), diagonal * change)
            return total if slow_change is None else total - 1j * self.slow_shift(slow_change) * amplitude

        return product

    def slow_rate_change(self, amplitude: Complex, change: Complex, slow_change: Real) -> Real:
        """Return the Jacobian-vector product of `slow_rate`, shape (..., S)."""
        result = -np.array(slow_change, dtype=np.float64)
        for number, variable in enumerate(self.slow):
            result[..., number] += variable.settled_change(amplitude, change)
            result[..., number] /= variable.time_constant
        return result

    def frozen(self, time: float) -> "Model":
        """Return the model with every programme held at its value at `time`."""
        held = (
            replace(d, detuning=Programme.constant(d.detuning(time)), power=Programme.constant(d.power(time)))
            for d in self.drives
        )
        return replace(self, drives=tuple(held))

    def tuned(
        self, *, detuning: float | None = None, power: float | None = None, mismatch: float | None = None
    ) -> "Model":
        """Return the model with the first drive's detuning or power held, or the harmonic moved to ε."""
        drives, offset = list(self.drives), self.offset
        if detuning is not None:
            drives[0] = replace(drives[0], detuning=Programme.constant(detuning))
        if power is not None:
            drives[0] = replace(drives[0], power=Programme.constant(power))
        if mismatch is not None:
            offset = offset + np.array([[0.0], [self.mismatch - mismatch]])
        return replace(self, drives=tuple(drives), offset=offset)

    def _offset_of(self, drive: Drive) -> float:
        return float(self.offset[drive.family, self.index(drive.mu)])

    def _against_first(self, drive: Drive) -> tuple[float, float]:
        """Return the beat with both lasers on resonance, and how it follows the first one's detuning."""
        ratio = (drive.family + 1) / (self.drives[0].family + 1)
        return self._offset_of(drive) - ratio * self._offset_of(self.drives[0]), ratio


def frame_offsets(frequency: Real, d1: float) -> tuple[float, Real]:
    """Return a model's `centre` and `offset` for resonances ω_fμ of shape (2, N), in rad/s."""
    mu = mode_numbers(frequency.shape[1])
    centre = float(frequency[0, mu == 0][0])
    return centre, frequency - ORDER * centre - mu * d1


def _per_mode(name: str, rates: ArrayLike | None, modes: int) -> Real:
    values = np.asarray(0.0 if rates is None else rates, dtype=np.float64)
    if values.shape not in ((), (2,), (2, 1), (2, modes)) or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"The {name} loss rates must be finite, not negative, and of shape (2,) or (2, N).")
    return np.array(np.broadcast_to(values.reshape(2, -1) if values.ndim else values, (2, modes)))
