"""From an [optimize] table to the best design.

The search has two legs. In the first the mode numbers follow the geometry, so that the ring stays at its
wavelength however far the keys go. In the second they are held, as on a chip, and ε is a smooth function.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ringcomb.datasets import Progress
from ringcomb.errors import InputError, SolveError, warn
from ringcomb.pipelines.design.optimize import Optimize, Target
from ringcomb.pipelines.design.root import Design
from ringcomb.pipelines.design.units import show
from ringcomb.pipelines.sweeps import chip
from ringcomb.pipelines.sweeps.evaluation import bare
from ringcomb.pipelines.sweeps.execution.executors import Executor
from ringcomb.pipelines.sweeps.targets.goals import Goal
from ringcomb.pipelines.sweeps.targets.problem import Key, Problem, goal_of, keys_of, named
from ringcomb.pipelines.sweeps.targets.search import Vector, all_met, improve, satisfy, settle

_THRESHOLDS = ("threshold", "lowest_threshold")


@dataclass(frozen=True)
class Found:
    """Where a search ended: each key's place `u` between its bounds, and the changes that give that design."""

    keys: Sequence[Key]
    u: Vector
    changes: dict[str, Any]
    goals: dict[str, Goal]
    figures: dict[str, Any]
    solves: int


def _start(design: Design, keys: Sequence[Key]) -> Vector:
    u = np.array([key.position(design) for key in keys])
    for key, x in zip(keys, u, strict=True):
        if not -1e-9 <= x <= 1 + 1e-9:
            warn(
                f"{key.name} lies outside its bounds, so the search starts from {key.typed(min(max(x, 0), 1))}."
            )
    u = np.round(np.clip(u, 0, 1), 13)
    for index, key in enumerate(keys):
        # A key that takes only whole numbers refuses a step to either side.
        errors = []
        for step in (1e-3 * math.pi, -1e-3 * math.pi):
            nudged = np.where(np.arange(len(u)) == index, u + step, u)
            try:
                design.changed({each.name: each.typed(x) for each, x in zip(keys, nudged, strict=True)})
            except InputError as error:
                errors.append(str(error).removeprefix(f"{design.label}: "))
        if len(errors) == 2:
            raise InputError(f"{key.name} cannot be moved smoothly from its start: {errors[0]}")
    return u


def _goals(problem: Problem, targets: Mapping[str, Target], u: Vector) -> list[Goal]:
    values = named(problem.outcome(u).figures)
    for name in problem.names:
        if name not in values:
            raise InputError(f"This design has no {name}. Add a [harmonic] table, or remove that target.")
        if values[name] is None or not math.isfinite(values[name]):
            raise SolveError(f"{name} is not finite at the start. Start from a design that has one.")
    return [goal_of(name, targets[name], values[name]) for name in problem.names]


def _search(problem: Problem, goals: list[Goal], u: Vector, *, extremes: bool) -> Vector:
    u = satisfy(problem.landscape, goals, u) if extremes else settle(problem.landscape, goals, u)
    if extremes and any(goal.direction for goal in goals) and all_met(goals, problem.landscape.at(u)):
        u = improve(problem.landscape, goals, u)
    return u


def _free_leg(
    design: Design, keys: Sequence[Key], targets: Mapping[str, Target]
) -> tuple[list[str], dict[str, Any]]:
    """Return the targets that can be sought while mode numbers change, and what must be fixed meanwhile."""
    if design.ring is None or list(targets) == ["mismatch"]:
        return [], {}
    names, fixed = list(targets), {}
    mismatch = targets.get("mismatch")
    if mismatch and chip.poled_automatically(design):
        names.remove("mismatch")
    moves_heater = any(key.name == "model.mismatch" for key in keys)
    if set(names).intersection(_THRESHOLDS) and design.model.mismatch is None and not moves_heater:
        if mismatch is None:
            warn(
                "The threshold depends steeply on the solved ε, so the search may only be tuning ε. "
                'Set model.mismatch, as a heater would, or add a target such as mismatch = "0 GHz".'
            )
            return [], {}
        aim = next(limit for limit in (mismatch.value, mismatch.above, mismatch.below) if limit is not None)
        fixed["model.mismatch"] = f"{aim!r} Hz"
    return names, fixed


def _repoled(problem: Problem, goal: Goal, u: Vector) -> dict[str, Any] | None:
    """Return the pins of the next poling toward a mismatch that this one does not reach."""
    values = named(problem.outcome(u).figures)
    if goal.met(values["mismatch"]):
        return None
    excess = goal.residual(values["mismatch"]) * goal.margin
    order = problem.design.poling.order
    # The next harmonic mode lies one FSR higher, and ε = 2ν₁ − ν₂ falls by as much.
    steps = order * math.ceil(abs(excess) / (order * values["harmonic.fsr"])) * (1 if excess > 0 else -1)
    fundamental, harmonic = chip.azimuthal_numbers(problem.outcome(u).figures)
    return chip.pins(problem.design, [fundamental, harmonic + steps])


def find_best(design: Design, table: Optimize, executor: Executor, progress: Progress) -> Found:
    """Move the keys toward the targets. Where they cannot all be met, return the nearest design found."""
    design, keys, targets = bare(design), keys_of(table), table.targets
    u = _start(design, keys)
    names, fixed = _free_leg(design, keys, targets)
    problems = [Problem(design, keys, names or list(targets), executor, fixed, smooth=bool(names))]
    progress(0.0)
    # Tolerances are set at the start, so that both legs have the same ones.
    goals = dict(zip(problems[0].names, _goals(problems[0], targets, u), strict=True))
    if names:
        u = _search(problems[0], list(goals.values()), u, extremes=True)
        progress(0.6)
    goals = {name: goals.get(name) or goal_of(name, target, 0.0) for name, target in targets.items()}

    moves_modes = any(key.name in chip.MODE_KEYS for key in keys)
    if design.ring is not None:
        pins = chip.pins(design, chip.azimuthal_numbers(problems[0].outcome(u).figures))
        if moves_modes and not names:
            raise InputError("The mode numbers are kept while ε is sought, so the wavelength cannot move it.")
        problems.append(Problem(design, keys, list(targets), executor, pins))
    start, final = u, problems[-1]
    final.outcome(start)
    u = _search(final, list(goals.values()), start, extremes=not names)

    free_poling = chip.poled_automatically(design) and design.typed("harmonic.azimuthal_number") is None
    if "mismatch" in goals and free_poling and (other := _repoled(final, goals["mismatch"], u)):
        progress(0.8)
        problems.append(again := Problem(design, keys, list(targets), executor, other))
        there = _search(again, list(goals.values()), start, extremes=not names)
        if all_met(list(goals.values()), again.landscape.at(there)):
            nearest = named(final.outcome(u).figures)["mismatch"]
            warn(
                f"With the nearest poling ε gets no closer than {show(nearest, 'Hz', 4)} within the bounds, so "
                "another number of periods is used. Type poling.periods to keep a chip's own."
            )
            u, final = there, again
    solves = sum(len(problem.outcomes) for problem in problems)
    return Found(keys, u, final.changes(u), goals, named(final.outcome(u).figures), solves)
