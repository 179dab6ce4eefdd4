"""ringcomb: from the cross-section of a χ(2) ring resonator to its frequency comb.

The public names are those in `__all__`. Each is imported when it is first used, so that start-up stays quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ringcomb.errors import InputError, RingcombError, RingcombWarning, SolveError
    from ringcomb.pipelines.api import (
        compute_overlaps,
        find_steady_states,
        find_thresholds,
        make_mesh,
        simulate,
        solve_modes,
        sweep,
    )
    from ringcomb.pipelines.design.root import Design, load_design

__version__ = "0.1.0"
__all__ = [
    "Design",
    "InputError",
    "RingcombError",
    "RingcombWarning",
    "SolveError",
    "compute_overlaps",
    "find_steady_states",
    "find_thresholds",
    "load_design",
    "make_mesh",
    "simulate",
    "solve_modes",
    "sweep",
]
_HOMES = ("errors", "pipelines.design.root", "pipelines.api")


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        module = importlib.import_module(f"ringcomb.{home}")
        if hasattr(module, name):
            return getattr(module, name)
    raise AttributeError(f"module 'ringcomb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
