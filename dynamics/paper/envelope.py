"""Eq. 8.2: the Lugiato–Lefever-like envelope equations, with self-steepening."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ringcomb.datasets import mode_numbers
from ringcomb.dynamics.model.arrays import Complex, to_grid, to_modes
from ringcomb.dynamics.paper.equations import mixing_products


@dataclass(frozen=True, eq=False)
class Envelope:
    """The constants of Eq. 8.2, with rates in rad/s. Each pair is (o, e).

    Attributes:
        omega: ω_0o, which scales the self-steepening; `math.inf` leaves that out.
        detuning: δ_0 of Eq. 7.1.
        dispersion: D1, D2, D3, … of each family.
        linewidth: κ_0.
        gamma: γ_0 in rad/s/√W.
        pump: H in √W.
        grating: G_(g+k) by k.
    """

    omega: float
    detuning: tuple[float, float]
    dispersion: tuple[Sequence[float], Sequence[float]]
    linewidth: tuple[float, float]
    gamma: tuple[float, float]
    pump: complex = 0.0
    grating: Mapping[int, complex] = field(default_factory=lambda: {0: 1.0})


def envelope_form(time: float, state: Complex, system: Envelope) -> Complex:
    """Return ∂Q/∂t of Eq. 8.2, where `state` is Q_o and then Q_e, each at θ = 2πj/N with N even."""
    q = state.reshape(2, -1)
    count = q.shape[1]
    products = to_grid(mixing_products(to_modes(q, count), system.grating), count)
    steepening = (2 * system.dispersion[1][0] / system.omega, system.dispersion[0][0] / system.omega)
    rates = []
    for s, pump in enumerate((system.pump, 0.0)):
        dispersion = sum(
            (-1j) ** order * d / math.factorial(order) * derivative(q[s], order)
            for order, d in enumerate(system.dispersion[s], start=1)
        )
        linear = system.detuning[s] * q[s] + dispersion - 0.5j * system.linewidth[s] * (q[s] - pump)
        mixing = system.gamma[s] * (products[s] - 1j * steepening[s] * derivative(products[s]))
        rates.append(-1j * (linear - mixing))
    return np.concatenate(rates)


def derivative(envelope: Complex, order: int = 1) -> Complex:
    """Return ∂ⁿ/∂θⁿ of an envelope that holds the modes μ = −N/2+1 … N/2 (Eq. 7.3)."""
    count = envelope.shape[-1]
    return to_grid((1j * mode_numbers(count)) ** order * to_modes(envelope, count), count)
