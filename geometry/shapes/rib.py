"""A ridge etched into a film, bent into a ring. The film's lower face is z = 0."""

import math

from ringcomb.geometry.shapes.outlines import Box, Point, Polygon
from ringcomb.geometry.shapes.section import CORE, SLAB, SUBSTRATE, CrossSection, Region


def wall_run(height: float, angle: float) -> float:
    """Return how far a wall at `angle` from the horizontal runs sideways: height / tan(angle)."""
    return height * math.tan(math.pi / 2 - angle)


def rib(
    radius: float,
    width: float,
    thickness: float,
    etch: float,
    sidewall: float = math.pi / 2,
    *,
    substrate: bool = True,
) -> CrossSection:
    """Return a ridge of top `width`, centred on `radius`, cut `etch` deep into a film of `thickness`.

    The core is the ridge with the film under it. The film that is left on either side is the slab.
    """
    # An etch typed in other units than the thickness must not leave a slab of rounding error.
    slab = 0.0 if math.isclose(etch, thickness, rel_tol=1e-9) else thickness - etch
    top, foot = width / 2, width / 2 + wall_run(etch, sidewall)
    ridge: tuple[Point, ...] = (
        (radius + foot, slab),
        (radius + top, thickness),
        (radius - top, thickness),
        (radius - foot, slab),
    )
    core = Polygon((*ridge, (radius - foot, 0.0), (radius + foot, 0.0)) if slab else ridge)
    regions = [Region(SUBSTRATE, Box.layer(-math.inf, 0.0))] if substrate else []
    if slab:
        regions.append(Region(SLAB, Box.layer(0.0, slab)))
    return CrossSection((*regions, Region(CORE, core)), (CORE,), radius, Box.around(core.points), ridge)
