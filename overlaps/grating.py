"""What an overlap table records of the poling."""

import xarray as xr

from ringcomb.geometry.gratings import Poling
from ringcomb.overlaps.variables import described


def grating_variables(poling: Poling, momentum: int, modes: int) -> dict[str, xr.Variable]:
    """Return g and every G_m that three of `modes` modes can take: m = g + σ − μ − ν, ± 3 for d22."""
    reach = 3 * modes // 2 + 3
    orders = range(momentum - reach, momentum + reach + 1)
    return described(
        grating_momentum=momentum, m=orders, grating_coefficient=poling.fourier(orders[0], len(orders))
    )
