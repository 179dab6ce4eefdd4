"""A family's basis profiles, and the integrals that involve one mode at a time: S and V."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ringcomb.constants import TWO_PI
from ringcomb.modesolver.fields import FamilyFields
from ringcomb.modesolver.resonator import COMPONENT
from ringcomb.overlaps.tensors.tensor import Complex, Real


@dataclass(frozen=True)
class Profiles:
    """A family's fields, with the polarization that names its scalar profile Φ."""

    fields: FamilyFields
    polarization: str

    def real_basis(self, points: NDArray[np.bool_]) -> Real:
        """Return E_r, E_θ/i and E_z of the basis profiles at some points, (3, K, Q). All three are real."""
        r, theta, z = self.fields.basis.swapaxes(0, 1)
        return np.array([np.compress(points, part, axis=1) for part in (r.real, theta.imag, z.real)])

    @property
    def scalar_basis(self) -> Real:
        """The component Φ of each basis profile, (K, Q)."""
        return np.ascontiguousarray(self.fields.basis[:, COMPONENT[self.polarization]].real)

    @property
    def volume_weights(self) -> Real:
        """2π r dr dz at each point."""
        return TWO_PI * self.fields.r * self.fields.weights

    def field(self, position: int) -> Complex:
        """Return the vector field of one photon in a mode, (3, Q)."""
        return np.tensordot(self.fields.coefficients[position], self.fields.basis, 1)

    def volumes(self) -> Real:
        """Return V = 2π ∬ Φ² r dr dz of every mode, with Φ = 1 at its peak."""
        return _squared_integrals(self._unit_shares, self.scalar_basis, self.volume_weights)

    def areas(self) -> Real:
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


def _squared_integrals(shares: Complex, basis: Real, weights: Real) -> Real:
    gram = (basis * weights) @ basis.T
    return ((shares @ gram) * shares.conj()).sum(axis=1).real
