"""A family's fields in the smallest basis that holds them, and the integrals of one mode at a time."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ringcomb.constants import TWO_PI
from ringcomb.modesolver.fields import FamilyFields
from ringcomb.overlaps.tensor import Complex

COMPONENT = {"radial": 0, "vertical": 2}
"""Which of (E_r, E_θ, E_z) is the paper's Φ."""

FIELD_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Profiles:
    """A family's fields, with the polarization that names its scalar profile Φ."""

    fields: FamilyFields
    polarization: str

    @property
    def scalar_basis(self) -> Complex:
        """The component Φ of each basis profile, (K, Q)."""
        return self.fields.basis[:, COMPONENT[self.polarization]]

    @property
    def volume_weights(self) -> NDArray[np.float64]:
        """2π r dr dz at each point."""
        return TWO_PI * self.fields.r * self.fields.weights

    def field(self, position: int) -> Complex:
        """Return the vector field of one photon in a mode, (3, Q)."""
        return np.tensordot(self.fields.coefficients[position], self.fields.basis, 1)

    def compressed(self) -> "Profiles":
        """Return the same fields, each to `FIELD_TOLERANCE` of its norm, in fewer basis profiles."""
        basis, shares = self.fields.basis, self.fields.coefficients
        gram = (basis * self.volume_weights).reshape(len(basis), -1) @ basis.reshape(len(basis), -1).conj().T
        norms, axes = np.linalg.eigh(gram)
        sound = norms > 1e-15 * norms[-1]
        roots, axes = np.sqrt(norms[sound]), axes[:, sound]
        columns, sizes, rows = np.linalg.svd(shares @ (axes * roots), full_matrices=False)
        new_shares = columns * sizes
        weights = np.abs(new_shares) / np.linalg.norm(new_shares, axis=1, keepdims=True)
        count = np.flatnonzero(weights.max(axis=0) > FIELD_TOLERANCE)[-1] + 1
        unit = sizes[0] / np.sqrt(len(shares))
        new_basis = np.tensordot(unit * rows[:count] @ (axes / roots).conj().T, basis, 1)
        fields = replace(self.fields, basis=new_basis, coefficients=new_shares[:, :count] / unit)
        return Profiles(fields, self.polarization)

    def volumes(self) -> NDArray[np.float64]:
        """Return V = 2π ∬ Φ² r dr dz of every mode, with Φ = 1 at its peak."""
        return _squared_integrals(self._unit_shares, self.scalar_basis, self.volume_weights)

    def areas(self) -> NDArray[np.float64]:
        """Return S = (∬ Φ²)² / ∬ Φ⁴ of every mode (Eq. 2.6)."""
        shares, basis, weights = self._unit_shares, self.scalar_basis, self.fields.weights
        # Φ² is itself a combination of products of profiles, so no mode is ever put on the mesh.
        first, second = np.triu_indices(len(basis))
        pair_shares = shares[:, first] * shares[:, second] * np.where(first == second, 1, 2)
        fourth = _squared_integrals(pair_shares, basis[first] * basis[second], weights)
        return _squared_integrals(shares, basis, weights) ** 2 / fourth

    @property
    def _unit_shares(self) -> Complex:
        return self.fields.coefficients / self.fields.peak[:, None]


def _squared_integrals(shares: Complex, basis: Complex, weights: NDArray[np.float64]) -> NDArray[np.float64]:
    gram = (basis * weights) @ basis.conj().T
    return ((shares @ gram) * shares.conj()).sum(axis=1).real
