import numpy as np
import pytest

from ringcomb.constants import HBAR
from ringcomb.datasets import mode_numbers
from ringcomb.dynamics.model.drives import Drive, Programme
from ringcomb.dynamics.model.model import Model
from ringcomb.dynamics.stepping.schedule import Schedule
from ringcomb.dynamics.stepping.stepper import Stepper


class Toy:
    """Rings in units of the fundamental's linewidth, whose photons have the energy 1."""

    @staticmethod
    def ring(modes, *, d2=0.0, d3=0.0, walk_off=0.0, mismatch=0.0, linewidth=(1.0, 2.0), **parts):
        mu = mode_numbers(modes)
        offset = np.array([d2 * mu**2 / 2 + d3 * mu**3 / 6, walk_off * mu - mismatch])
        half = np.array(linewidth) / 2
        return Model(1 / HBAR, 100.0, offset, half, half, **parts)

    @staticmethod
    def laser(family, detuning, flux, mu=0):
        return Drive(family, mu, Programme.constant(detuning), Programme.constant(flux * (family + 1)))

    @staticmethod
    def samples(model, start, times, **options):
        stepper = Stepper(model, start, Schedule(times[-1], **options))
        return np.array([(stepper.advance(time), stepper.amplitude)[1] for time in times])


@pytest.fixture
def toy():
    return Toy
