"""Whispering-gallery bodies. `radius` always runs from the axis to the outermost point."""

import math

from ringcomb.geometry.shapes.outlines import Box, Ellipse, Polygon, bounds
from ringcomb.geometry.shapes.rib import wall_run
from ringcomb.geometry.shapes.section import CORE, SLAB, SUBSTRATE, CrossSection, Region


def sphere(radius: float) -> CrossSection:
    """Return a sphere with its equator at z = 0."""
    return spheroid(radius, radius)


def spheroid(radius: float, rim_radius: float) -> CrossSection:
    """Return r²/R² + z²/b² = 1, whose rim has the radius of curvature b²/R. This models a polished disk."""
    half_height = math.sqrt(radius * rim_radius)
    return CrossSection(
        (Region(CORE, Ellipse(0.0, 0.0, radius, half_height)),),
        (CORE,),
        radius,
        Box(0.0, radius, -half_height, half_height),
        gallery=True,
        rim_radius=rim_radius,
    )


def toroid(radius: float, rim_radius: float, thickness: float | None = None) -> CrossSection:
    """Return a tube of minor radius `rim_radius` about z = 0, held by a membrane if it has a `thickness`."""
    tube = Ellipse(radius - rim_radius, 0.0, rim_radius, rim_radius)
    regions, corners = [], []
    if thickness:
        regions.append(Region(SLAB, Box(0.0, tube.r0, -thickness / 2, thickness / 2)))
        joint = tube.r0 - math.sqrt(rim_radius**2 - thickness**2 / 4)
        corners = [(joint, -thickness / 2), (joint, thickness / 2)]
    return CrossSection(
        (*regions, Region(CORE, tube)),
        (CORE,),
        radius,
        bounds(tube),
        tuple(corners),
        gallery=True,
        rim_radius=rim_radius,
    )


def wedge(
    radius: float, thickness: float, sidewall: float = math.pi / 2, *, substrate: bool = False
) -> CrossSection:
    """Return a disk whose edge rises at `sidewall` from its lower face, z = 0."""
    run = wall_run(thickness, sidewall)
    edge = ((radius + min(run, 0.0), 0.0), (radius - max(run, 0.0), thickness))
    disk = Polygon(((0.0, 0.0), *edge, (0.0, thickness)))
    below = [Region(SUBSTRATE, Box.layer(-math.inf, 0.0))] if substrate else []
    return CrossSection(
        (*below, Region(CORE, disk)), (CORE,), radius, Box.around(disk.points), edge, gallery=True
    )
