"""The solver's own error at μ = 0, from a second solve with elements one order higher on the same mesh."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ringcomb.modesolver.families.family import Family, Problem
from ringcomb.modesolver.families.labels import Mode
from ringcomb.modesolver.families.tracking import Tracker
from ringcomb.modesolver.fem.elements import Array

SAFETY = 3.0
"""The change is the whole error for a smooth field, but only about half of it beside a sharp corner."""

_ROUNDING = 2e-14  # relative, of one frequency


@dataclass(frozen=True)
class Errors:
    """Bounds in rad/s: `by_family` has the columns ω, D1 and D2. `mismatch` is NaN with one family."""

    omega: Array
    by_family: Array
    mismatch: float


@dataclass(frozen=True)
class Tolerance:
    """The largest errors allowed, in rad/s; `relative` is that of the frequencies."""

    relative: float = np.inf
    frequency: float = np.inf
    fsr: float = np.inf
    d2: float = np.inf
    mismatch: float = np.inf

    def excess(self, errors: Errors) -> float:
        """Return the worst ratio of an error to its limit."""
        ratios = errors.by_family / [self.frequency, self.fsr, self.d2]
        relative = errors.by_family[:, 0] / errors.omega / self.relative
        return float(np.nanmax([ratios.max(), relative.max(), errors.mismatch / self.mismatch]))


def estimate_errors(problem: Problem, families: Sequence[Family]) -> Errors:
    """Return bounds on the errors of the elements, and of the absorber and any mirror, which change too."""
    absorber = replace(problem.absorber, strength=1.25 * problem.absorber.strength)
    finer = replace(problem, absorber=absorber, order=problem.order + 1).maxwell
    omega, changes, floors = [], [], []
    for family in families:
        ours, mode = family.derivatives(), family.central_mode()
        start = Mode(mode.m, mode.omega, finer.space.embed(mode.vector, problem.maxwell.space))
        mirror = family.tracker.maxwell.mirror
        tracker = Tracker(finer.mirrored(mirror and replace(mirror, gap=0.4)), start)
        theirs = replace(family, tracker=tracker).derivatives()
        omega.append(ours[0])
        changes.append((ours - theirs)[:3])
        floors.append(_ROUNDING * ours[0] / family.step ** np.arange(3))
    mismatch = np.nan
    if len(families) > 1:
        parts = np.array([2 * changes[0][0], -changes[1][0]])
        # The two errors often cancel, but not to better than each is known.
        mismatch = SAFETY * max(abs(parts.sum()), np.abs(parts).sum() / 3)
    return Errors(np.array(omega), SAFETY * np.abs(changes) + floors, mismatch)
