"""From a cross-section to its mesh."""

import meshio

from ringcomb.geometry.meshing.frame import Frame
from ringcomb.geometry.meshing.generate import triangulate
from ringcomb.geometry.meshing.plan import Sizing, Window, check_triangles, estimate_triangles
from ringcomb.geometry.meshing.session import gmsh_session
from ringcomb.geometry.meshing.sizes import set_sizes
from ringcomb.geometry.meshing.surfaces import draw_section
from ringcomb.geometry.shapes.section import CrossSection


def build_mesh(section: CrossSection, window: Window, sizing: Sizing) -> meshio.Mesh:
    """Return graded six-node triangles that fill the window. The same arguments give the same mesh."""
    check_triangles(estimate_triangles(section, window, sizing))
    frame = Frame(section.radius, sizing.core, sizing.stretch)
    with gmsh_session() as gmsh:
        regions = draw_section(gmsh, section, window, frame)
        core = [tag for tag, name in regions.items() if name in section.core]
        set_sizes(gmsh, section, window, sizing, frame, core)
        return triangulate(gmsh, regions, frame)
