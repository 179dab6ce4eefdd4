"""Array types, and the transforms between modes and a de-aliased grid in θ."""

import numpy as np
from numpy.typing import NDArray

from ringcomb.datasets import mode_numbers

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]


def fast_length(least: int) -> int:
    """Return the smallest even length of at least `least` whose only prime factors are 2, 3 and 5."""
    length = least + least % 2
    while True:
        rest = length
        for prime in (2, 3, 5):
            while rest % prime == 0:
                rest //= prime
        if rest == 1:
            return length
        length += 2


def to_grid(amplitude: Complex, points: int) -> Complex:
    """Return A(θ) = Σ_μ a_μ exp(iμθ) at θ = 2πj/points, along the last axis."""
    padded = np.zeros((*amplitude.shape[:-1], points), dtype=np.complex128)
    padded[..., mode_numbers(amplitude.shape[-1])] = amplitude
    return np.fft.ifft(padded, norm="forward")


def to_modes(field: Complex, modes: int) -> Complex:
    """Return the coefficients of A(θ) for the `modes` values of μ. Other momenta are dropped."""
    return np.fft.fft(field, norm="forward")[..., mode_numbers(modes)]
