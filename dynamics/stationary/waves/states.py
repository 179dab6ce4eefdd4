"""The continuous waves at one power and detuning, with what they emit and what grows on them."""

from dataclasses import dataclass

import numpy as np

from ringcomb.dynamics.model.arrays import Complex, Real
from ringcomb.dynamics.stationary.waves.carrier import Carrier, PumpedRing
from ringcomb.dynamics.stationary.waves.curve import DARK, DOUBLER, OSCILLATOR, crossings, trace


@dataclass(frozen=True)
class Wave:
    """A continuous wave with a real amplitude `a`, and the pump's `force` that goes with that phase.

    It is `held` unless it is the saddle between two folds.
    """

    kind: int
    a: float
    c: complex
    force: complex
    held: bool

    @property
    def photons(self) -> Real:
        """|a|² and |c|²."""
        return np.array([self.a**2, abs(self.c) ** 2])


def kinds(carrier: Carrier) -> tuple[int, ...]:
    """Return the kinds of state that a pump allows, starting with the one that it makes at low power."""
    return (DARK, OSCILLATOR) if carrier.family else (DOUBLER,)


def continuous_waves(carrier: Carrier, shifts: Real, power: float) -> list[Wave]:
    """Return every continuous wave, by rising photon number in the fundamental and then in the harmonic.

    Of a degenerate oscillator's two phases, a and −a, only one is listed.
    """
    if power == 0:
        return [Wave(carrier.family, 0.0, 0j, 1 + 0j, True)]
    waves = [
        Wave(kind, float(a), complex(c), complex(force), bool(held))
        for kind in kinds(carrier)
        for a, c, force, held in zip(
            *crossings(carrier, shifts, kind, trace(carrier, shifts, kind, power), power), strict=True
        )
    ]
    return sorted(waves, key=lambda wave: (wave.a, abs(wave.c)))


def amplitudes(ring: PumpedRing, wave: Wave) -> Complex:
    """Return the wave as the model's amplitudes, shape (2, N), in the phase of the model's pump."""
    turn = (ring.model.drives[0].phase - np.angle(wave.force)) * ring.shifts(1.0)
    amplitude = np.zeros((2, ring.model.modes), dtype=np.complex128)
    amplitude[[0, 1], ring.centre] = np.array([wave.a, wave.c]) * np.exp(1j * turn)
    return amplitude


def output_power(ring: PumpedRing, wave: Wave, power: float) -> Real:
    """Return the power in the bus in each family, transmitted pump included, in W."""
    field = -np.sqrt(ring.model.bus[[0, 1], ring.centre]) * [wave.a, wave.c]
    pumped = ring.carrier.family
    field[pumped] += np.sqrt(power / ring.photon_energy[pumped]) * np.exp(1j * np.angle(wave.force))
    return np.asarray(ring.photon_energy * np.abs(field) ** 2)


def leading_eigenvalues(ring: PumpedRing, shifts: Real, wave: Wave) -> Complex:
    """Return the eigenvalue λ with the greatest real part of each pair, whose amplitude goes as exp(λt)."""
    values = np.linalg.eigvals(ring.blocks(shifts, wave.a, wave.c))
    return np.asarray(np.take_along_axis(values, values.real.argmax(axis=1, keepdims=True), axis=1)[:, 0])


def uniform_growth(ring: PumpedRing, detuning: float, wave: Wave) -> float:
    """Return the greatest growth rate of the wave's own two modes together with the slow variables."""
    model, amplitude = ring.model.tuned(detuning=detuning), amplitudes(ring, wave)
    basis = np.eye(4 + len(model.slow))
    change = np.zeros((len(basis), 2, model.modes), dtype=np.complex128)
    change[:, [0, 1], ring.centre] = basis[:, :2] + 1j * basis[:, 2:4]
    product = model.linearise(amplitude, slow=model.settled(amplitude))
    optical = product(change, basis[:, 4:])[:, [0, 1], ring.centre]
    slow = model.slow_rate_change(amplitude, change, basis[:, 4:])
    return float(np.linalg.eigvals(np.hstack([optical.real, optical.imag, slow])).real.max())


def resonance_span(ring: PumpedRing, power: float) -> tuple[float, float]:
    """Return the detunings between which the resonance lies at this power, however far it is pulled."""
    grid = ring.linewidth / 2 * np.sinh(np.arange(-56, 57) / 4)
    power = max(power, 1e-30)
    level = np.zeros(len(grid))
    for i, shifts in enumerate(ring.shifts(grid)):
        waves = continuous_waves(ring.carrier, shifts, power)
        level[i] = max((wave.photons[ring.carrier.family] for wave in waves), default=0.0)
    lit = np.flatnonzero(level > level.max() / 30)
    low, high = grid[max(lit[0] - 1, 0)], grid[min(lit[-1] + 1, len(grid) - 1)]
    return float(min(low, -3 * ring.linewidth)), float(max(high, 3 * ring.linewidth))
