"""The continuous wave on which pulses sit. Its Jacobian splits into small blocks, so it is cheap to
invert, which preconditions Newton's method, and its eigenvalues are nearly those of the pattern's
unbound modes."""

from collections.abc import Iterator

import numpy as np

from ringcomb.dynamics.model.arrays import Complex
from ringcomb.dynamics.stationary.patterns.frame import Pattern
from ringcomb.dynamics.stationary.patterns.gmres import Preconditioner
from ringcomb.dynamics.stationary.waves.carrier import pair_modes, probe_blocks


class Background:
    """The field over most of the ring, with its Jacobian's `blocks` in the pattern's frame, in κ_1.

    `envelope` is the fundamental's distance from it round the ring. A pattern that `fills` the ring has no
    background, and its blocks are those of the empty ring.
    """

    def __init__(self, pattern: Pattern) -> None:
        model, carrier = pattern.model, pattern.momentum == 0
        centres = np.abs(pattern.momentum).argmin(axis=1)
        centred = [np.roll(own, -centre) for own, centre in zip(pattern.amplitude, centres, strict=True)]
        fields = np.fft.ifft(centred, norm="forward")
        typical = (np.median(fields.real, axis=1) + 1j * np.median(fields.imag, axis=1)) * carrier.any(axis=1)
        self.envelope = np.abs(fields[0] - typical[0])
        self.fills = not pattern.is_uniform and bool(np.median(self.envelope) > 0.1 * self.envelope.max())
        product = model.linearise(typical[:, np.newaxis] * carrier * (not self.fills), slow=pattern.slow)
        turning = 1j * pattern.momentum * pattern.drift
        _, self.present, index = pair_modes(model)
        blocks = probe_blocks(lambda change: product(change) + turning * change, model.modes, index)
        inside = self.present[:, :, np.newaxis] & self.present[:, np.newaxis, :]
        self.blocks = np.where(inside, blocks / pattern.linewidth, -1e3 * np.eye(4))
        self.modes = model.modes
        # Positions among the amplitudes followed by their conjugates.
        self.slots = index + model.modes * np.arange(4)

    def inverse(self, shift: float) -> Preconditioner:
        """Return the map δ → (J − shift)⁻¹ δ."""
        inverses, size = np.linalg.inv(self.blocks - shift * np.eye(4)), 2 * self.modes
        factors, sources = np.zeros((4, size), dtype=np.complex128), np.zeros((4, size), dtype=np.uint32)
        for row in range(4):
            has = self.present[:, row]
            own, slots = self.slots[has, row] % size, self.slots[has].T
            factors[:, own] = inverses[has, row].T if row < 2 else inverses[has, row].T.conj()
            sources[:, own] = slots if row < 2 else (slots + size) % (2 * size)
        return Preconditioner(factors, sources)

    def fastest(self, edge: float, count: int) -> Iterator[tuple[complex, Complex, Complex]]:
        """Yield λ, u and w of the fastest pairs with Re λ > `edge`, for changes u exp(λt) + w exp(λ*t)."""
        # No eigenvalue lies to the right of its block's Hermitian part, which spares most of the work.
        hermitian = (self.blocks + self.blocks.conj().swapaxes(1, 2)) / 2
        diagonal = np.einsum("kii->ki", hermitian).real
        bound = (diagonal + np.abs(hermitian).sum(axis=2) - np.abs(diagonal)).max(axis=1)
        pairs = np.flatnonzero(bound > edge)
        values, vectors = np.linalg.eig(self.blocks[pairs])
        for row in np.argsort(-values.real.max(axis=1))[:count]:
            best = values[row].real.argmax()
            if values[row, best].real > edge:
                both = np.zeros(4 * self.modes, dtype=np.complex128)
                both[self.slots[pairs[row]]] = vectors[row, :, best]
                forward, backward = both.reshape(2, 2, -1)
                yield complex(values[row, best]), forward, backward.conj()
