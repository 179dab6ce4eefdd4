"""The equations of Skryabin's paper in its own units, as plain right-hand sides for SciPy."""

from ringcomb.dynamics.paper.envelope import Envelope, envelope_form
from ringcomb.dynamics.paper.equations import b_form, direct_sums, q_form
from ringcomb.dynamics.paper.system import System, from_photons, system_from_table, to_photons

__all__ = [
    "Envelope",
    "System",
    "b_form",
    "direct_sums",
    "envelope_form",
    "from_photons",
    "q_form",
    "system_from_table",
    "to_photons",
]
