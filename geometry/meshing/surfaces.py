"""Draw a cross-section in Gmsh: cut it to the window, and split it wherever two outlines meet."""

from ringcomb.geometry.meshing.frame import Frame
from ringcomb.geometry.meshing.plan import Window
from ringcomb.geometry.meshing.session import Gmsh
from ringcomb.geometry.shapes.outlines import Box, Ellipse, Outline, bounds
from ringcomb.geometry.shapes.section import CLADDING, CrossSection

Entity = tuple[int, int]
"""Gmsh's (dimension, tag)."""


def draw_section(gmsh: Gmsh, section: CrossSection, window: Window, frame: Frame) -> dict[int, str]:
    """Fill the window with surfaces that share their edges, and return the region of each."""
    occ = gmsh.model.occ
    painted = [(CLADDING, _draw(occ, window.box, frame))]
    for region in section.regions:
        pieces = _draw_within(occ, region.outline, window.box, frame)
        painted += [(region.name, piece) for piece in pieces]
    layers = [_draw(occ, box, frame) for box in absorbing_boxes(window)]
    entities = [entity for _, entity in painted] + layers
    children = occ.fragment(entities[:1], entities[1:])[1] if len(entities) > 1 else [entities]
    occ.synchronize()
    return {tag: name for (name, _), pieces in zip(painted, children, strict=False) for _, tag in pieces}


def absorbing_boxes(window: Window) -> list[Box]:
    """Return the absorbing layers. They overlap in the window's corners."""
    box, clear = window.box, window.clear
    layers = [
        Box(box.r_min, clear.r_min, box.z_min, box.z_max),
        Box(clear.r_max, box.r_max, box.z_min, box.z_max),
        Box(box.r_min, box.r_max, box.z_min, clear.z_min),
        Box(box.r_min, box.r_max, clear.z_max, box.z_max),
    ]
    return [layer for layer in layers if layer.width > 0 and layer.height > 0]


def _draw_within(occ: Gmsh, outline: Outline, window: Box, frame: Frame) -> list[Entity]:
    visible = bounds(outline).overlap(window)
    if visible is None:
        return []
    if isinstance(outline, Box):
        return [_draw(occ, visible, frame)]
    whole = [_draw(occ, outline, frame)]
    if visible == bounds(outline):
        return whole
    return [entity for entity in occ.intersect(whole, [_draw(occ, window, frame)])[0] if entity[0] == 2]


def _draw(occ: Gmsh, outline: Outline, frame: Frame) -> Entity:
    if isinstance(outline, Ellipse):
        x, y = frame.point((outline.r0, outline.z0))
        box = frame.box(bounds(outline))
        a, b = box.r_max - x, box.z_max - y
        # OpenCASCADE wants the longer semi-axis first.
        along = [1, 0, 0] if a >= b else [0, 1, 0]
        return 2, occ.addDisk(x, y, 0, max(a, b), min(a, b), zAxis=[0, 0, 1], xAxis=along)
    points = [occ.addPoint(*frame.point(point), 0) for point in outline.points]
    lines = [occ.addLine(start, end) for start, end in zip(points, points[1:] + points[:1], strict=True)]
    return 2, occ.addPlaneSurface([occ.addCurveLoop(lines)])
