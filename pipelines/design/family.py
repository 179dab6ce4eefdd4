"""The tables [fundamental] and [harmonic]."""

from ringcomb.pipelines.design.dispersion import Dispersion
from ringcomb.pipelines.design.loss import Loss
from ringcomb.pipelines.design.mode_choice import ModeChoice


class Family(Loss, Dispersion, ModeChoice):
    """One family of modes: which it is, where its resonances lie, and how it loses light."""
