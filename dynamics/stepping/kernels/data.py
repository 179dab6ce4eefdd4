"""The arrays that the kernels work on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ringcomb.dynamics.model.arrays import Complex, Real

Integers = NDArray[np.int64]
Planes = NDArray[np.float64]
"""Complex vectors whose last axis but one, of length 2, parts the real from the imaginary."""

CLOCK = np.dtype(
    [
        ("time", "f8"),
        ("step", "f8"),  # The size that the controller wants next.
        ("error", "f8"),  # That of the last accepted step, over what was allowed.
        ("ceiling", "f8"),  # The longest step that still resolves parametric and Raman gain.
        ("turning", "f8"),  # The rate of the brightest harmonic mode, with which steps keep out of tune.
        ("next_look", "f8"),  # When those two and the spin are next looked at.
        ("reference", "f8", (2,)),  # The part of each family's shift that is in the exponentials.
        ("spin", "f8"),
        ("spin_since", "f8"),
        ("angle", "f8"),  # Of the frame, when the spin last changed.
        ("steps", "i8"),
        ("rejected", "i8"),
        ("leg", "i8"),
        ("leg_start", "f8"),
        ("cell", "i8"),  # The next cell of this leg to get its kick of noise.
    ]
)
"""The scalars of a run. With `State.amplitude`, `aside` and `vacuum` they fix all that follows."""


class State(NamedTuple):
    """What a checkpoint holds."""

    clock: NDArray[np.void]  # One CLOCK.
    amplitude: Planes  # (2N + S): what the nonlinear terms see, in the spinning frame.
    aside: Complex  # (2N): the vacuum noise of modes that turn too fast for the step.
    vacuum: Real  # (S): what vacuum noise adds to the source of each slow variable.


class Linear(NamedTuple):
    """The diagonal, and the slow variables that shift it."""

    diagonal: Complex  # (2N + S): −κ/2 − i offset, then −1/τ.
    momentum: Real  # (2N): q, or zeros if a whole grating forbids the frame to spin.
    source: Real  # (S, 2N), divided by τ.
    shift: Real  # (S, 2)


class Mixing(NamedTuple):
    """The χ(2) term, of rank R on M points. Rows alternate between fundamental and harmonic."""

    inward: Planes  # (2R, N): v and w.
    outward: Planes  # (2R, N): 2i down/M and i up/M.
    grids: Complex  # (3, 2R, M): padded modes, fields, spectra of the products.
    harmonics: Complex  # G_k for k = −K … K, in R rows or one for all; no rows without a grating.
    grating: Complex  # (2, rows, M): its spectrum and its values at one time.
    d1: float
    strength: float  # The coupling g0, for estimates of gain.
    axis: Integers


class Shifting(NamedTuple):
    """The χ(3) terms, on the first F families and M points."""

    kerr: Real  # (F, F), divided by M.
    raman: Complex  # (F, F, M), divided by M², or (0, 0, M).
    grids: Complex  # (4, F, M): padded modes, fields, and two of scratch.
    shift: Real  # (F, M)
    axis: Integers


class Leg(NamedTuple):
    """A stretch of time in which no programme has a corner. Polynomials are in t − `origin`."""

    stop: float
    origin: float
    detuning: float  # Of the frame,
    sweep: float  # and its slope.
    driven: Integers  # (D): each drive's place in the state.
    drives: Real  # (D, 5): two coefficients of κ_bus |s_in|², then three of the phase.
    longest: float  # The largest step allowed.


class Kicks(NamedTuple):
    """The vacuum noise of a leg that is cut into equal cells, each with a kick at its middle."""

    cells: int  # 0 without noise.
    width: float
    first: int  # The cell of normal[0].
    normal: Complex  # (cells at hand, 2N), with unit variance in each part.
    size: Real  # (2N)
    decay: Complex  # (2N): the linear propagator over half a cell.


class Control(NamedTuple):
    """How steps are chosen."""

    tolerance: float
    memory: float  # The time over which errors add up: a photon lifetime, or the run if that is shorter.
    noise: float  # The squared error per second that is lost in the vacuum noise.
    integral_gain: float
    proportional_gain: float


class Work(NamedTuple):
    """Scratch space, and the cache of exponential weights."""

    poles: Complex  # (2N + S): the diagonal in the frame.
    rates: Planes  # (5, 2N + S): the nonlinear part at the four stages and at the step's end.
    stages: Planes  # (2, 2N + S)
    weights: Planes  # (slots, 8, 2N + S)
    sizes: Real  # (slots): the step that each slot is for, or 0.
    used: Integers  # (slots): when each was last needed.
