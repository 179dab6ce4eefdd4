"""Three-wave mixing in low-rank form, with the leading grating order or the whole grating."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ringcomb.dynamics.model.arrays import Complex, fast_length, to_grid, to_modes
from ringcomb.dynamics.model.term import Linearisation
from ringcomb.errors import InputError


@dataclass(frozen=True, eq=False)
class Grating:
    """The poling as the rotating frame sees it: G(θ, t) = Σ_k G_k exp(ik(θ + D1 t)).

    `coefficients[i]` multiplies the processes with σ − μ − ν = `harmonics[i]`, so it is the
    grating's G_(g+k), in whatever normalisation the factors of `Chi2` leave over. Coefficients of
    shape (R, K) give each rank term a grating of its own. `d1` is in rad/s.
    """

    harmonics: NDArray[np.int64]
    coefficients: Complex
    d1: float

    def within(self, modes: int) -> "Grating":
        """Return the grating without the harmonics that vanish or that no three of `modes` modes reach."""
        harmonics = np.asarray(self.harmonics, dtype=np.int64)
        coefficients = np.atleast_2d(np.asarray(self.coefficients, dtype=np.complex128))
        keep = (harmonics > -3 * modes // 2) & (harmonics <= 3 * modes // 2 - 2) & coefficients.any(axis=0)
        return Grating(harmonics[keep], coefficients[:, keep], self.d1)

    def on_grid(self, points: int, time: float) -> Complex:
        """Return G at θ = 2πj/points, along the last axis."""
        spectrum = np.zeros((*self.coefficients.shape[:-1], points), dtype=np.complex128)
        spectrum[..., self.harmonics] = self.coefficients * np.exp(1j * self.harmonics * self.d1 * time)
        return np.fft.ifft(spectrum, norm="forward")


@dataclass(frozen=True, eq=False)
class Chi2:
    """The χ(2) term, from four factors of shape (R, N) whose products are in rad/s:

        dc_σ/dt =  i Σ_r up[r, σ]   Σ_μν G_(σ−μ−ν)  (v_r a)_μ (v_r a)_ν
        da_μ/dt = 2i Σ_r down[r, μ] Σ_νσ G*_(σ−μ−ν) (v_r a)*_ν (w_r c)_σ

    Without a `grating`, G_k is 1 at k = 0 and nothing elsewhere. The sums are products on a grid in
    θ that is fine enough for no momentum to wrap round.
    """

    up: Complex
    v: Complex
    down: Complex
    w: Complex
    grating: Grating | None = None

    def __post_init__(self) -> None:
        names = ("up", "v", "down", "w")
        factors = [np.atleast_2d(np.asarray(getattr(self, name), dtype=np.complex128)) for name in names]
        if len({factor.shape for factor in factors}) != 1 or not np.isfinite(factors).all():
            shapes = [factor.shape for factor in factors]
            raise InputError(f"The χ(2) factors must be finite and of one shape (rank, N); got {shapes}.")
        for name, factor in zip(names, factors, strict=True):
            object.__setattr__(self, name, factor)
        if self.grating is not None:
            object.__setattr__(self, "grating", self.grating.within(self.modes))

    @classmethod
    def hamiltonian(cls, u: ArrayLike, v: ArrayLike, grating: Grating | None = None) -> "Chi2":
        """Return the term of H = −ħ Σ G_(σ−μ−ν) u_r(σ) v_r(μ) v_r(ν) c†_σ a_μ a_ν + h.c."""
        up, inner = np.asarray(u, dtype=np.complex128), np.asarray(v, dtype=np.complex128)
        return cls(up, inner, inner.conj(), up.conj(), grating)

    @classmethod
    def constant(cls, g0: float, modes: int) -> "Chi2":
        """Return the term with the same coupling g0, in rad/s, between all modes."""
        return cls.hamiltonian(np.full(modes, g0), np.ones(modes))

    @property
    def modes(self) -> int:
        """N, the number of modes in a family."""
        return int(self.up.shape[1])

    @cached_property
    def points(self) -> int:
        """A grid size above the largest |k + μ + ν − σ|, so that nothing aliases."""
        reach = 0 if self.grating is None else int(np.abs(self.grating.harmonics).max(initial=0))
        return fast_length(3 * self.modes // 2 + reach)

    @property
    def is_symmetric(self) -> bool:
        """Whether momentum is conserved, as it is unless the grating has other orders."""
        return self.grating is None or not self.grating.harmonics.any()

    def rate(self, amplitude: Complex, time: float = 0.0) -> Complex:
        """Return the term's part of d(amplitude)/dt."""
        a, c = self._fields(amplitude)
        poled = self._grating(time) * a
        return self._project(poled.conj() * c, poled * a)

    def linearise(self, amplitude: Complex, time: float = 0.0) -> Linearisation:
        """Return the Jacobian-vector product of `rate` at `amplitude`."""
        a, c = self._fields(amplitude)
        grating = self._grating(time)
        from_da, from_dc, doubling = np.conj(grating) * c, np.conj(grating * a), 2 * grating * a

        def product(change: Complex) -> Complex:
            da, dc = self._fields(change)
            return self._project(from_da * da.conj() + from_dc * dc, doubling * da)

        return product

    @cached_property
    def inward(self) -> Complex:
        """The factors that multiply each family on its way to the grid, shape (R, 2, N)."""
        return np.stack([self.v, self.w], axis=1)

    @cached_property
    def outward(self) -> Complex:
        """The factors that multiply each family's product on its way back, shape (R, 2, N)."""
        return np.stack([2j * self.down, 1j * self.up], axis=1)

    def _grating(self, time: float) -> Complex | float:
        return 1.0 if self.grating is None else self.grating.on_grid(self.points, time)

    def _fields(self, amplitude: Complex) -> tuple[Complex, Complex]:
        fields = to_grid(self.inward * amplitude[..., np.newaxis, :, :], self.points)
        return fields[..., 0, :], fields[..., 1, :]

    def _project(self, difference: Complex, total: Complex) -> Complex:
        return (self.outward * to_modes(np.stack([difference, total], axis=-2), self.modes)).sum(axis=-3)
