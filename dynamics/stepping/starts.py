"""States from which a run can start."""

import numpy as np

from ringcomb.dynamics.model.arrays import Complex


def vacuum(modes: int, seed: int) -> Complex:
    """Return a Wigner sample of the vacuum, shape (2, N): half a photon in each mode, on average."""
    return np.random.default_rng([seed, 0]).standard_normal((2, 2 * modes)).view(np.complex128) / 2
