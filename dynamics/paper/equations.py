"""Eqs. 5.6, 7.7 and 8.1 for `solve_ivp`: f(t, y, system), with y the o modes and then the e modes."""

from collections.abc import Mapping

import numpy as np

from ringcomb.dynamics.model.arrays import Complex, fast_length, to_grid, to_modes
from ringcomb.dynamics.paper.system import System


def direct_sums(time: float, state: Complex, system: System) -> Complex:
    """Return dB/dt of Eq. 5.6 with the pump and loss of Eq. 6.1, at a cost of N² for each grating order.

    Without `system.tensors` the coefficients are those of Eq. 5.8, which makes it Eq. 6.3.
    """
    o, e = state.reshape(2, -1)
    delta_o, delta_e = system.detuning
    count, zero = o.size, o.size // 2 - 1
    mu1, mu = system.mu[:, None], system.mu[None, :]
    sums = np.zeros((2, count), dtype=complex)
    for k, coefficient in system.grating.items():
        gamma_eoo, gamma_ooe = system.gamma if system.tensors is None else system.tensors[k]

        # Difference frequency: the order m = −(g + k) and Eq. 5.4a fix the e mode μ2.
        mu2 = mu + mu1 + k + zero
        inside, mu2 = (mu2 >= 0) & (mu2 < count), mu2.clip(0, count - 1)
        mismatch = delta_e[mu2] - delta_o[:, None] - delta_o
        terms = gamma_eoo * o.conj()[:, None] * e[mu2] * np.exp(-1j * mismatch * time)
        sums[0] += np.conj(coefficient) * terms.sum(axis=0, where=inside)

        # Sum frequency: the order m = g + k and Eq. 5.4b fix the o mode μ2.
        mu2 = mu - mu1 - k + zero
        inside, mu2 = (mu2 >= 0) & (mu2 < count), mu2.clip(0, count - 1)
        mismatch = delta_o[mu2] + delta_o[:, None] - delta_e
        terms = gamma_ooe * o[:, None] * o[mu2] * np.exp(-1j * mismatch * time)
        sums[1] += coefficient * terms.sum(axis=0, where=inside)
    pump = system.drive * np.exp(1j * system.detuning * time)
    return (-system.linewidth / 2 * (state.reshape(2, -1) - pump) + 1j * sums).ravel()


def b_form(time: float, state: Complex, system: System) -> Complex:
    """Return dB/dt of Eq. 7.7: the sums as Fourier transforms, with the linear phases taken out."""
    b = state.reshape(2, -1)
    phase = np.exp(1j * system.detuning * time)
    mixing = system.gamma * phase * mixing_products(b / phase, system.grating)
    return (-system.linewidth / 2 * (b - system.drive * phase) + 1j * mixing).ravel()


def q_form(time: float, state: Complex, system: System) -> Complex:
    """Return dQ/dt of Eq. 8.1, where Q_μ = B_μ exp(−iδ_μ t) (Eq. 7.2)."""
    q = state.reshape(2, -1)
    mixing = system.gamma * mixing_products(q, system.grating)
    return (-1j * system.detuning * q - system.linewidth / 2 * (q - system.drive) + 1j * mixing).ravel()


def mixing_products(q: Complex, grating: Mapping[int, complex]) -> Complex:
    """Return the modes μ of G exp(igθ) Q_o* Q_e and of G exp(−igθ) Q_o², shape (2, N).

    G is summed from its Fourier series, never sampled, and the grid is fine enough that no momentum
    wraps round.
    """
    count = q.shape[1]
    points = fast_length(3 * count // 2 + max(map(abs, grating), default=0))
    poling: Complex | complex = grating.get(0, 0.0)
    if any(grating):
        series = np.zeros(points, dtype=complex)
        np.add.at(series, list(grating), list(grating.values()))
        poling = np.fft.ifft(series, norm="forward")
    o, e = to_grid(q, points)
    return to_modes(np.stack([np.conj(poling * o) * e, poling * o * o]), count)
