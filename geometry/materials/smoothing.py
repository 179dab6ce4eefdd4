"""A smooth index from a table, so that D2 shows the material and not the table's rounding.

Where a passive material is transparent, Kramers and Kronig allow only n² = Σ B λ²/(λ² − p²) with every
B ≥ 0 and every pole p outside that band. Non-negative least squares over a fixed ladder of poles finds
such a sum. It follows a precise table closely, yet it cannot wiggle to follow noise.
"""

from dataclasses import dataclass

import numpy as np

from ringcomb.errors import InputError
from ringcomb.geometry.materials.formulas import Array, Formula

_OPAQUE = 0.01
"""A k, or a rise of n with wavelength, beyond which a stretch of the table counts as an absorption band."""
_POLES = 1 - np.geomspace(0.08, 1, 60)
"""Ultraviolet poles over the band's shortest wavelength; also its longest over the infrared poles."""
_MOST_POINTS = 2000
_USUAL_BAND = (0.4, 2.5)


@dataclass(frozen=True)
class Smoothed:
    """A fitted index, the band in µm that it was fitted over, and its rms distance from the table there."""

    law: Formula
    band: tuple[float, float]
    residual: float


def smooth(microns: Array, index: Array, extinction: Array) -> Smoothed:
    """Return the fit over the table's transparent band. The wavelengths must rise."""
    band = _transparent_band(microns, index, extinction)
    chosen = band[np.unique(np.linspace(0, len(band) - 1, _MOST_POINTS).round().astype(int))]
    x, n = microns[chosen], index[chosen]
    best = _fit(x, n)
    # The tail of an absorption band can spoil one end. Give that end up, while doing so clearly helps.
    while best.residual > 1e-4 and len(x) > 12:
        step = (x[-1] / x[0]) ** 0.08
        cuts = [keep for keep in (x > x[0] * step, x < x[-1] / step) if keep.sum() > 8]
        trials = [(_fit(x[keep], n[keep]), keep) for keep in cuts]
        trial, keep = min(trials, key=lambda pair: pair[0].residual, default=(best, None))
        if keep is None or trial.residual > 0.7 * best.residual:
            break
        best, x, n = trial, x[keep], n[keep]
    return best


def _transparent_band(microns: Array, index: Array, extinction: Array) -> np.ndarray:
    """Return the rows of the transparent stretch that covers most of the visible and near infrared."""
    runs: list[list[int]] = [[]]
    lowest = np.inf
    for row, (n, k) in enumerate(zip(index, extinction, strict=True)):
        if k > _OPAQUE or n > lowest + _OPAQUE:
            runs.append([])
            lowest = np.inf
        if k <= _OPAQUE:
            runs[-1].append(row)
            lowest = min(lowest, n)
    runs = [run for run in runs if len(run) >= min(2, len(index))]
    if not runs:
        raise InputError(
            f"its table has no transparent band, in which k < {_OPAQUE} and n falls with wavelength. "
            "Only transparent materials can be used."
        )

    def merit(run: list[int]) -> tuple[float, float]:
        ends = microns[[run[0], run[-1]]]
        usual = np.clip(ends, *_USUAL_BAND)
        return usual[1] / usual[0], ends[1] / ends[0]

    return np.array(max(runs, key=merit))


def _fit(microns: Array, index: Array) -> Smoothed:
    from scipy.optimize import nnls

    poles = np.concatenate([microns[0] * _POLES, microns[-1] / _POLES[:-1]])
    if len(microns) < 4:  # too few points to tell the poles apart: take the plainest curve through them
        poles = np.array([0, 0.2 * microns[0], 10 * microns[-1]][: len(microns)])
    squares = microns[:, None] ** 2
    terms = squares / (squares - poles**2) / (2 * index[:, None])  # weighted so that errors are those of n
    scale = np.linalg.norm(terms, axis=0)
    strengths = nnls(terms / scale, index / 2, maxiter=100 * len(poles))[0] / scale
    pairs = np.column_stack([strengths, poles])[strengths > 0]
    law = Formula(1, (-1.0, *pairs.ravel().tolist()))
    residual = float(np.sqrt(np.mean((law(microns) - index) ** 2)))
    return Smoothed(law, (float(microns[0]), float(microns[-1])), residual)
