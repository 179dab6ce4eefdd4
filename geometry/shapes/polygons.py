"""A cross-section put together from the user's polygons and layers."""

import math
from collections.abc import Sequence

import shapely

from ringcomb.errors import InputError
from ringcomb.geometry.shapes.outlines import Box, Point, Polygon
from ringcomb.geometry.shapes.section import CrossSection, Region

SHARP_TURN = math.radians(20)
"""A boundary that turns by less is taken for a sampled curve, whose field is all but smooth."""

EVERYWHERE = Box(-4.0, 4.0, -4.0, 4.0)
"""Where layers end, in metres: beyond any ring."""

SLIVER = 1e-22
"""An area below this, in m², is rounding error."""


def stack(radius: float, pieces: Sequence[tuple[str, Polygon | Box]], core: Sequence[str]) -> CrossSection:
    """Return named polygons and layers painted in order, later ones on top. The core must be polygons."""
    visible: dict[str, shapely.Geometry] = {}
    for name, outline in pieces:
        shape = _shape(name, outline)
        visible = {other: below.difference(shape) for other, below in visible.items()}
        visible[name] = visible.get(name, shape).union(shape)
    for name, shape in visible.items():
        if shape.area < SLIVER:
            raise InputError(
                f"{name!r} is wholly hidden by the polygons after it. List the lower ones first."
            )
    guide = shapely.union_all([visible[name] for name in core])
    box = Box.around(shapely.get_coordinates(guide))
    near = min(box.width, box.height)
    corners = {
        corner
        for shape in visible.values()
        for corner in _corners(shape)
        if corner[0] > 0 and guide.distance(shapely.Point(corner)) <= near
    }
    return CrossSection(
        tuple(Region(name, outline) for name, outline in pieces),
        tuple(dict.fromkeys(core)),
        radius,
        box,
        tuple(sorted(corners)),
        gallery=box.r_min < box.r_max / 2,
    )


def _shape(name: str, outline: Polygon | Box) -> shapely.Geometry:
    if isinstance(outline, Box):
        return shapely.Polygon((outline.overlap(EVERYWHERE) or outline).points)
    if any(r < 0 for r, _ in outline.points):
        raise InputError(f"{name!r} crosses the axis. Keep each point's x at or above minus the radius.")
    shape = shapely.Polygon(outline.points if len(outline.points) > 2 else None)
    if not shape.is_valid or shape.area < SLIVER:
        raise InputError(
            f"the outline of {name!r} crosses or touches itself, or has no area. "
            "List its points in order round the edge."
        )
    return shape


def _corners(shape: shapely.Geometry) -> list[Point]:
    found = []
    for ring in shapely.get_rings(shapely.get_parts(shape)):
        points = [complex(r, z) for r, z in ring.coords[:-1]]
        for before, point, after in zip(points[-1:] + points, points, points[1:] + points[:1], strict=False):
            turn = (after - point) * (point - before).conjugate()
            if abs(math.atan2(turn.imag, turn.real)) > SHARP_TURN:
                found.append((round(point.real, 15), round(point.imag, 15)))
    return found
