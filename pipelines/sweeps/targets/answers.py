"""The two searches that users ask for, each ending in a design file."""

from contextlib import nullcontext
from typing import Any

from ringcomb.errors import InputError, SolveError
from ringcomb.pipelines.design.optimize import Optimize
from ringcomb.pipelines.design.root import Design
from ringcomb.pipelines.design.units import parse_quantity, show
from ringcomb.pipelines.results.folder import Folder
from ringcomb.pipelines.runner import Runner, Watcher
from ringcomb.pipelines.sweeps.axes import own_value
from ringcomb.pipelines.sweeps.chip import TEMPERATURE
from ringcomb.pipelines.sweeps.execution.executors import Cluster, open_executor
from ringcomb.pipelines.sweeps.targets.optimiser import Found, find_best
from ringcomb.pipelines.sweeps.targets.optimum import (
    Optimum,
    describe,
    wanted,
    warn_of_heater,
    warn_of_limits,
)
from ringcomb.pipelines.sweeps.values import read_interval, read_number, typed_like

BEST, MATCHED = "best.toml", "matched.toml"
_TEMPERATURES = ("-100 degC", "300 degC")
_SIZE_RANGE = 0.5


def _search(design: Design, table: Optimize, cluster: Cluster, watcher: Watcher, name: str) -> Found:
    with (
        Runner(design).naming_the_design(),
        watcher.running(name) as progress,
        open_executor(cluster, len(table.vary)) as executor,
    ):
        return find_best(design, table, executor, progress)


def _save(optimum: Optimum, folder: Folder | None, name: str) -> Optimum:
    if folder is not None:
        folder.write_text(name, optimum.design.to_toml(folder.path))
    return optimum


def optimize(design: Design, folder: Folder | None, cluster: Cluster, watcher: Watcher) -> Optimum:
    """Run the design's [optimize]. The folder gets `best.toml` and the results of that design."""
    with Runner(design).naming_the_design():
        table = design.require("optimize", "optimize")
    with folder.locked() if folder else nullcontext():
        if folder:
            folder.claim(BEST)
        found = _search(design, table, cluster, watcher, "optimize")
        optimum = describe(Runner(design.changed(found.changes), folder, watcher=watcher), found)
        warn_of_limits(optimum, found, table)
        warn_of_heater(optimum, found)
        return _save(optimum, folder, BEST)


def _default_bounds(design: Design, key: str) -> tuple[Any, Any]:
    own, model = own_value(design, key), design.typed(key)
    if key == TEMPERATURE:
        return _TEMPERATURES
    if not own or (number := read_number(model)) is None:
        raise InputError(f"{key} has no value to start from. Give it one, or give bounds with --between.")
    low, high = (typed_like(own * (1 + side * _SIZE_RANGE), number[1], model) for side in (-1, 1))
    return low, high


def _matching(design: Design, key: str, mismatch: str, between: tuple[Any, Any] | None) -> Optimize:
    design.require("ring", "phasematch")
    design.require("harmonic", "phasematch")
    if design.typed(key) is None and "." not in key:
        raise InputError(f"--by {key} names no table. Write the whole key, such as ring.{key}.")
    bounds = between or _default_bounds(design, key)
    try:
        parse_quantity(mismatch, "Hz", "-30 GHz")
    except ValueError as error:
        raise InputError(f"--mismatch: {error}") from None
    try:
        read_interval(*bounds)
    except ValueError as error:
        raise InputError(f"--between: {error}") from None
    return Optimize.model_validate({"vary": {key: list(bounds)}, "targets": {"mismatch": mismatch}})


def phase_match(
    design: Design,
    folder: Folder | None,
    watcher: Watcher,
    key: str,
    mismatch: str,
    between: tuple[Any, Any] | None,
) -> Optimum:
    """Move one key until ε/2π is `mismatch`. The folder gets `matched.toml` and the results of that design."""
    naming = Runner(design).naming_the_design
    with naming():
        table = _matching(design, key, mismatch, between)
    with folder.locked() if folder else nullcontext():
        if folder:
            folder.claim(MATCHED)
        found = _search(design, table, Cluster(), watcher, "phasematch")
        goal, bounds = found.goals["mismatch"], table.vary[key]
        if not goal.met(nearest := found.figures["mismatch"]):
            with naming():
                raise SolveError(
                    f"ε/2π = {wanted('mismatch', goal)} cannot be reached with {key} between {bounds.start} and "
                    f"{bounds.stop}: the nearest is {show(nearest, 'Hz', 4)}, at {found.changes[key]}. "
                    "Widen the bounds with --between, move another key with --by, or change the poling."
                )
        optimum = describe(Runner(design.changed(found.changes), folder, watcher=watcher), found)
        warn_of_heater(optimum, found)
        return _save(optimum, folder, MATCHED)
