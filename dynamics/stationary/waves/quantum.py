"""Photon pairs and squeezing below threshold, from the blocks M of the linearised model.

With v = (a_+, c_+, a†_−, c†_−), dv/dt = M v + Σ_ports √κ_port b_port, every port brings vacuum, and
the bus carries out b_bus − √κ_bus v.
"""

import numpy as np

from ringcomb.dynamics.model.arrays import Complex, Real
from ringcomb.dynamics.stationary.waves.carrier import PumpedRing


def sideband_photons(ring: PumpedRing, blocks: Complex) -> Real:
    """Return ⟨a†a⟩ of the fluctuations in every mode, shape (2, N).

    In normal order a mode fills only from the vacuum that enters its partners: M X + X M† = −κ_partners.
    """
    eye = np.eye(4)
    operator = np.einsum("kim,jn->kijmn", blocks, eye) + np.einsum("im,kjn->kijmn", eye, blocks.conj())
    partners = np.repeat([[0, 1], [1, 0]], 2, axis=0)
    source = np.zeros((len(blocks), 16, 2))
    source[:, ::5] = ring.of_pairs(ring.model.linewidth)[..., np.newaxis] * partners
    moments = np.linalg.solve(operator.reshape(-1, 16, 16), -source)[:, ::5].real
    filled = np.maximum(moments[:, np.arange(4), [0, 0, 1, 1]], 0)
    upper = ring.model.mu >= ring.mu[0, :2, np.newaxis]
    return np.asarray(filled[ring.pair_of_mode, np.where(upper, [[0], [1]], [[2], [3]])])


def pair_rates(ring: PumpedRing, photons: Real) -> Real:
    """Return the pairs made each second with one photon in each fundamental mode.

    The degenerate mode holds both photons of its pairs.
    """
    degenerate = (ring.mu[:, 0] == ring.mu[:, 2])[ring.pair_of_mode[0]]
    return np.asarray(ring.model.linewidth[0] * photons[0] / (1 + degenerate))


def quadrature_variances(ring: PumpedRing, blocks: Complex, offsets: Real) -> Real:
    """Return the least and the greatest variance over shot noise in the bus, shape (2, 2, N, offsets).

    The quadrature is that of a mode and its partner together, as homodyne detection sees it with two
    tones placed evenly about the carrier, as near as can be to the two resonances. Its phase is the best
    one at each offset from the tones, in rad/s.
    """
    bus = ring.of_pairs(ring.model.bus)
    other = ring.of_pairs(ring.model.linewidth) - bus
    result = np.empty((2, 2, ring.model.modes, len(offsets)))
    for family, pair in enumerate(ring.pair_of_mode):
        own = [family, family + 2]
        centre = -blocks[:, own, own].imag.mean(axis=1)
        for column, offset in enumerate(offsets):
            frequency = centre + np.array([[offset], [-offset]])
            response = np.linalg.inv(-1j * frequency[..., np.newaxis, np.newaxis] * np.eye(4) - blocks)
            out = np.sqrt(bus[:, own, np.newaxis]) * response[..., own, :]
            through = np.eye(4)[own] - out * np.sqrt(bus[:, np.newaxis])
            ports = np.concatenate([through, out * np.sqrt(other[:, np.newaxis])], axis=-1)
            mean = (np.abs(ports) ** 2).sum(axis=(0, 2, 3)) / 4
            correlation = (ports[:, :, 0] * ports[:, :, 1].conj()).sum(axis=(0, 2))
            # Summing the squares at the best phase keeps the digits that mean − |correlation| would lose.
            turn = np.exp(1j * np.angle(correlation))[:, np.newaxis]
            least = (np.abs(ports[:, :, 0] - turn * ports[:, :, 1]) ** 2).sum(axis=(0, 2)) / 4
            result[:, family, :, column] = least[pair], (2 * mean - least)[pair]
    return result
