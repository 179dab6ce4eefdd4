"""Turn a `Sizing` into Gmsh's size fields: h = min over places of (size there + growth·distance)."""

import math

from ringcomb.geometry.meshing.frame import Frame
from ringcomb.geometry.meshing.plan import Sizing, Window, fine_box
from ringcomb.geometry.meshing.session import Gmsh
from ringcomb.geometry.meshing.surfaces import absorbing_boxes
from ringcomb.geometry.shapes.outlines import Box
from ringcomb.geometry.shapes.section import CrossSection

MAX_SAMPLES = 20_000


def set_sizes(
    gmsh: Gmsh, section: CrossSection, window: Window, sizing: Sizing, frame: Frame, core: list[int]
) -> None:
    """Make `sizing` the background field. `core` holds the tags of the core's surfaces."""
    far = sizing.outside / frame.unit

    def round_box(box: Box, size: float) -> int:
        near = min(size / frame.unit, far)
        return _field(
            gmsh,
            "Box",
            XMin=box.r_min,
            XMax=box.r_max,
            YMin=box.z_min,
            YMax=box.z_max,
            ZMin=-1,
            ZMax=1,
            VIn=near,
            VOut=far,
            Thickness=(far - near) / sizing.growth,
        )

    focus = frame.box(fine_box(section, window, sizing))
    fields = [round_box(focus, sizing.core)]
    if sizing.corner:
        corners = [frame.point(corner) for corner in section.corners if window.box.holds(corner)]
        fields += [round_box(Box.around([corner]), sizing.corner) for corner in corners]
    if sizing.absorber:
        fields += [round_box(frame.box(box), sizing.absorber) for box in absorbing_boxes(window)]
    if sizing.surface and sizing.surface < sizing.outside and (walls := _walls(gmsh, core)):
        near = sizing.surface / frame.unit
        longest = max(_diagonal(gmsh, wall) for wall in walls)
        samples = min(math.ceil(3 * longest / near) + 2, MAX_SAMPLES)
        distance = _field(gmsh, "Distance", CurvesList=walls, Sampling=samples)
        along = _field(
            gmsh,
            "Threshold",
            InField=distance,
            SizeMin=near,
            SizeMax=far,
            DistMin=0,
            DistMax=(far - near) / sizing.growth,
        )
        fields.append(_field(gmsh, "Max", FieldsList=[along, round_box(focus, sizing.surface)]))
    gmsh.model.mesh.field.setAsBackgroundMesh(_field(gmsh, "Min", FieldsList=fields))


def _walls(gmsh: Gmsh, core: list[int]) -> list[int]:
    """Return the curves between the core and another region, leaving out the window's edge."""
    boundary = gmsh.model.getBoundary([(2, tag) for tag in core], combined=True, oriented=False)
    return [tag for _, tag in boundary if len(gmsh.model.getAdjacencies(1, tag)[0]) > 1]


def _diagonal(gmsh: Gmsh, curve: int) -> float:
    box = gmsh.model.getBoundingBox(1, curve)
    return math.dist(box[:2], box[3:5])


def _field(gmsh: Gmsh, kind: str, **settings: float | list[int]) -> int:
    field = gmsh.model.mesh.field
    tag: int = field.add(kind)
    for name, value in settings.items():
        (field.setNumbers if isinstance(value, list) else field.setNumber)(tag, name, value)
    return tag
