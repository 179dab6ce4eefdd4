"""The Langevin force of the vacuum, as one kick in the middle of each short cell of time.

A kick of variance sinh(κτ/2), with damping for τ/2 on either side, leaves exactly half a photon in
an empty mode at the ends of a cell of any width τ, and is of second order in τ when there is gain.

Noise in a mode that turns many times in a step would alias through the nonlinear terms and heat
other modes, where in truth it averages out. It is kept aside, and evolves by the diagonal alone.
"""

from ringcomb.dynamics.model.arrays import Complex, Real
from ringcomb.dynamics.stepping.kernels.data import Kicks, Linear, State
from ringcomb.dynamics.stepping.kernels.jit import kernel
from ringcomb.dynamics.stepping.kernels.rates import power

SET_ASIDE = 2.0
"""Noise leaves the nonlinear terms when its mode turns by more than this many radians in a step."""

TAKE_BACK = 1.4
"""It returns below this many."""

BRIGHT = 8.0
"""A free oscillation with more photons than this is light, and is never set aside."""


@kernel
def kick(
    linear: Linear, kicks: Kicks, state: State, reference: Real, normal: Complex, step: float, rate: Complex
) -> None:
    """Give every mode its kick, and carry the noise that is kept aside to the end of the cell."""
    amplitude, aside = state.amplitude, state.aside
    modes = len(aside) // 2
    for slow in range(len(state.vacuum)):
        state.vacuum[slow] = 0.0
    for j in range(2 * modes):
        pole = complex(linear.diagonal[j].real, linear.diagonal[j].imag - reference[j // modes])
        angle = abs(pole.imag) * step
        held = aside[j] * kicks.decay[j]
        apart = power(aside[j]) > 0 and angle > TAKE_BACK
        if not apart and angle > SET_ASIDE:
            # The forced response, −N/L, stays behind.
            free = amplitude[j] + rate[j] * pole.conjugate() * (1 / power(pole))
            if power(free) < BRIGHT:
                apart, held = True, free
                amplitude[j] -= free
        held += kicks.size[j] * normal[j]
        if apart or -pole.real * kicks.width > 0.5:  # A mode this lossy forgets within the cell.
            aside[j] = held * kicks.decay[j]
        else:
            amplitude[j] += held
            aside[j] = 0.0
            for slow in range(len(state.vacuum)):
                state.vacuum[slow] += linear.source[slow, j] / 2
