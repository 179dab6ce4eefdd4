"""The model reduced to a continuous wave and its sideband pairs, by probing the model's own terms.

A continuous wave fills one mode p of the fundamental (amplitude a) and mode q = 2p of the harmonic
(amplitude c). Momentum conservation then splits the Jacobian into one 4 × 4 block for each pair k,
acting on (δa_(p+k), δc_(q+k), δa*_(p−k), δc*_(q−k)). If the pump is on an odd harmonic mode, a is
zero and the fundamental's pairs are the modes that add up to q.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ringcomb.dynamics.model.arrays import Complex, Real
from ringcomb.dynamics.model.model import Model
from ringcomb.dynamics.model.term import Linearisation, Term
from ringcomb.errors import InputError

PRODUCTS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
"""The monomials of second degree in (a, Re c, Im c). They follow the three of first degree."""


class Carrier(NamedTuple):
    """The continuous wave's equations, with s the shifts of the two detunings and n = (|a|², |c|²):

        da/dt = (diagonal[0] − i s[0] + i (red @ n)[0]) a + 2i down a* c
        dc/dt = (diagonal[1] − i s[1] + i (red @ n)[1]) c +  i up a²

    The pumped `family` also gains √(feed · power). `red` includes `slow_red`, the part that the
    settled slow variables give. Below `onset` photons the ring is as good as linear.
    """

    family: int
    diagonal: Complex
    up: complex
    down: complex
    red: Real
    slow_red: Real
    feed: float
    onset: float


class Sidebands(NamedTuple):
    """The blocks of the Jacobian: diag(diagonal[k]) + Σ_j monomial_j · coefficients[k, j], for real a."""

    diagonal: Complex
    coefficients: Complex


@dataclass(frozen=True, eq=False)
class PumpedRing:
    """A model with one pump, reduced at zero pump detuning.

    `mu[k]` holds the mode numbers of block k, and `present[k]` whether the window has those modes.
    """

    model: Model
    carrier: Carrier
    sidebands: Sidebands
    mu: NDArray[np.int64]
    present: NDArray[np.bool_]

    @property
    def pair_of_mode(self) -> NDArray[np.int64]:
        """The block that each mode belongs to, shape (2, N)."""
        first = self.mu[0]
        return np.maximum(self.model.mu - first[:2, np.newaxis], first[2:, np.newaxis] - self.model.mu)

    @property
    def centre(self) -> NDArray[np.int64]:
        """The positions, along μ, of the continuous wave's mode in each family."""
        return np.asarray(self.mu[0, :2] - self.model.mu[0])

    @property
    def linewidth(self) -> float:
        """κ of the pumped mode."""
        return float(-2 * self.carrier.diagonal[self.carrier.family].real)

    @property
    def photon_energy(self) -> Real:
        """ħω of the continuous wave in each family."""
        return self.model.photon_energy(self.model.drives[0]) * self.shifts(1.0)

    def of_pairs(self, values: Real) -> Real:
        """Return a quantity of shape (2, N) for the four modes of each block; zero outside the window."""
        index = np.clip(self.mu - self.model.mu[0], 0, self.model.modes - 1)
        return np.where(self.present, values[[0, 1, 0, 1], index], 0)

    def shifts(self, detuning: ArrayLike, mismatch: ArrayLike | None = None) -> Real:
        """Return how far a pump detuning, and a new ε, move each family's detunings; shape (..., 2)."""
        moved = 0.0 if mismatch is None else np.asarray(mismatch) - self.model.mismatch
        return detuning_shifts(self.carrier.family, detuning, moved)

    def blocks(self, shifts: Real, a: float, c: complex) -> Complex:
        """Return the Jacobian's blocks, (pairs, 4, 4), with the slow variables held where they settle."""
        linear = np.array([a, c.real, c.imag])
        monomials = np.array([*linear, *(linear[i] * linear[j] for i, j in PRODUCTS)])
        diagonal, coefficients = self.sidebands
        moved = shifts - self.carrier.slow_red @ [a * a, abs(c) ** 2]
        diagonal = diagonal - 1j * np.concatenate([moved, -moved])
        nonlinear = np.einsum("j,kjmn->kmn", monomials[: coefficients.shape[1]], coefficients)
        return np.asarray(nonlinear + diagonal[..., np.newaxis] * np.eye(4))


def detuning_shifts(pumped: int, detuning: ArrayLike, mismatch: ArrayLike) -> Real:
    """Return the changes of δ_1 and δ_2 = 2δ_1 − ε, shape (..., 2), for changes of the pump's δ and of ε."""
    detuning, mismatch = np.broadcast_arrays(detuning, mismatch)
    first = (detuning + mismatch) / 2 if pumped else detuning
    return np.stack([first, 2 * first - mismatch], axis=-1).astype(np.float64)


def reduce_model(model: Model) -> PumpedRing:
    """Return the continuous wave's equations and the sidebands' blocks, or refuse a model that has none."""
    _check(model)
    model = model.frozen(0.0).tuned(detuning=0.0)
    mu, present, index = pair_modes(model)
    units = np.zeros((3, 2, model.modes), dtype=np.complex128)
    units[0, 0, index[0, 0]] = mu[0, 0] == mu[0, 2]
    units[1:, 1, index[0, 1]] = 1, 1j
    coefficients = np.zeros((len(mu), 3 + len(PRODUCTS), 4, 4), dtype=np.complex128)
    for term in model.terms:
        coefficients += _coefficients(term, units, index)
    coefficients *= (present[:, :, np.newaxis] & present[:, np.newaxis, :])[:, np.newaxis]
    if not coefficients[:, 3:].any():
        coefficients = np.ascontiguousarray(coefficients[:, :3])
    diagonal = model.diagonal()[[0, 1, 0, 1], index]
    diagonal[:, 2:] = diagonal[:, 2:].conj()
    sidebands = Sidebands(np.ascontiguousarray(diagonal), coefficients)
    return PumpedRing(model, _carrier(model, units, index[0, :2], coefficients), sidebands, mu, present)


def pair_modes(model: Model) -> tuple[NDArray[np.int64], NDArray[np.bool_], NDArray[np.int64]]:
    """Return each block's four mode numbers, whether the window has them, and their nearest positions."""
    pump = model.drives[0]
    q = pump.mu if pump.family else 2 * pump.mu
    below, above = q // 2, -(-q // 2)
    k = np.arange(max(model.mu[-1] - min(above, q), max(below, q) - model.mu[0]) + 1)
    mu = np.stack([above + k, q + k, below - k, q - k], axis=1)
    return mu, (mu >= model.mu[0]) & (mu <= model.mu[-1]), np.clip(mu - model.mu[0], 0, model.modes - 1)


def require_rotating_frame(model: Model, answers: str) -> None:
    """Refuse a model whose grating turns in the rotating frame, so that nothing stands still."""
    if not model.is_symmetric:
        raise InputError(
            f"The whole grating turns in the rotating frame, so this model has no {answers}. "
            'Use model.grating = "leading", or step the whole grating in time with simulate.'
        )


def _check(model: Model) -> None:
    require_rotating_frame(model, "continuous waves or thresholds")
    if len(model.drives) != 1:
        raise InputError(
            f"Thresholds are found for one pump, and there are {len(model.drives)}. "
            "Keep one [pump], or use simulate."
        )
    pump = model.drives[0]
    if not (model.linewidth > 0).all() or not model.bus[pump.family, model.index(pump.mu)] > 0:
        raise InputError(
            "Thresholds need loss in every mode, and a pumped mode that couples to the bus. "
            "Give both families a linewidth and a coupling_efficiency above zero."
        )
    if pump.family == 0 and not model.mu[0] <= 2 * pump.mu <= model.mu[-1]:
        raise InputError(
            f"The second harmonic of pump.mu = {pump.mu} lies outside the μ window. "
            f"Use model.modes = {4 * abs(pump.mu) + 2} or more."
        )


def probe_blocks(product: Linearisation, modes: int, index: NDArray[np.int64]) -> Complex:
    """Return the blocks of a linearisation about a continuous wave.

    The Jacobian is δ → A δ + B δ*, and each mode hears one mode of each family through A and one
    through B. So all modes are probed at once, and two phases tell A from B.
    """
    ones = np.eye(2)[:, :, np.newaxis] * np.ones(modes)
    real, imaginary = product(np.stack([ones + 0j, 1j * ones]))
    direct, conjugate = (real - 1j * imaginary) / 2, (real + 1j * imaginary) / 2
    upper = np.concatenate([direct, conjugate])[:, [0, 1], index[:, :2]]
    lower = np.concatenate([conjugate, direct])[:, [0, 1], index[:, 2:]].conj()
    return np.concatenate([upper, lower], axis=-1).transpose(1, 2, 0)


def _coefficients(term: Term, units: Complex, index: NDArray[np.int64]) -> Complex:
    """Return the blocks' coefficients for a term of at most third order, from its odd and even parts."""

    def parts(amplitude: Complex) -> tuple[Complex, Complex]:
        plus, minus = (probe_blocks(term.linearise(s * amplitude), units.shape[-1], index) for s in (1, -1))
        return (plus - minus) / 2, (plus + minus) / 2

    linear, squares = zip(*map(parts, units), strict=True)
    mixed = [parts(units[i] + units[j])[1] - squares[i] - squares[j] for i, j in PRODUCTS[3:]]
    return np.stack([*linear, *squares, *mixed], axis=1)


def _carrier(model: Model, units: Complex, index: NDArray[np.int64], coefficients: Complex) -> Carrier:
    def rate(amplitude: Complex, sign: int) -> Complex:
        both = [term.rate(amplitude) + sign * term.rate(-amplitude) for term in model.terms]
        return sum(both, np.zeros_like(amplitude))[[0, 1], index] / 2j

    a, c = units[:2]
    own = np.array([rate(a, -1)[0], rate(c, -1)[1]]).real
    red = np.diag(own) + np.diag(rate(a + c, -1).real - own)[:, ::-1]
    slow_red = -np.hstack([model.slow_shift(model.settled(unit)) for unit in (a, c)])
    pump = model.drives[0]
    half = model.linewidth.min() / 2
    mixing = np.abs(coefficients[:, :3]).max()
    shifting = max(np.abs(coefficients[:, 3:]).max(initial=0), np.abs(slow_red).max())
    return Carrier(
        family=int(pump.family),
        diagonal=model.diagonal()[[0, 1], index],
        up=complex(rate(a, 1)[1]),
        down=complex(rate(a + c, 1)[0] / 2),
        red=np.ascontiguousarray(red + slow_red),
        slow_red=np.ascontiguousarray(slow_red),
        feed=float(model.bus[pump.family, model.index(pump.mu)] / model.photon_energy(pump)),
        onset=float(0.01 / max((mixing / half) ** 2, shifting / half, 1e-30)),
    )
