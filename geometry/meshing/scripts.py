"""Run a Gmsh script (.geo). It can do all that its user can, so callers must hold consent to run it."""

import re
import tempfile
from pathlib import Path

from ringcomb.errors import InputError
from ringcomb.geometry.meshing.files import NAMING
from ringcomb.geometry.meshing.session import Gmsh
from ringcomb.text import decode

_COMMENTS_AND_STRINGS = re.compile(r'"[^"]*"|//[^\n]*|/\*.*?\*/', re.DOTALL)


def run_script(gmsh: Gmsh, content: bytes, name: str) -> dict[int, str]:
    """Draw a script's surfaces, drop its mesh settings, and return the region of each surface."""
    text = "\n".join(decode(content).splitlines()) + "\n"
    words = set(re.findall(r"\w+", _COMMENTS_AND_STRINGS.sub(" ", text)))
    if "Exit" in words:
        raise InputError(f"{name} calls Exit, which would end ringcomb too. Remove that line.")
    if outside := sorted(words & {"Include", "Merge", "ShapeFromFile"}):
        raise InputError(
            f"{name} reads another file with {outside[0]}, so results could not follow its changes. "
            "Put the whole drawing in one file, or mesh it with Gmsh and give the .msh."
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "drawing.geo"
        path.write_text(text, encoding="utf-8")
        if errors := _open(gmsh, path):
            reason = errors[0].replace(f"'{path}', ", "").replace(str(path), name)
            raise InputError(f"{name} fails in Gmsh: {reason}. Open it in Gmsh and mend it.")
    regions = _regions(gmsh, name)
    _forget_mesh_settings(gmsh)
    return regions


def _open(gmsh: Gmsh, path: Path) -> list[str]:
    """Run a script and return its errors."""
    # An exception in mid-file would leave the rest of the text in the parser, to spoil the next script.
    on_error = gmsh.option.getNumber("General.AbortOnError")
    gmsh.option.setNumber("General.AbortOnError", 0)
    gmsh.logger.start()
    try:
        gmsh.open(str(path))
        return [line.removeprefix("Error: ") for line in gmsh.logger.get() if line.startswith("Error: ")]
    finally:
        gmsh.logger.stop()
        gmsh.option.setNumber("General.AbortOnError", on_error)
        gmsh.option.setNumber("General.Terminal", 0)


def _regions(gmsh: Gmsh, name: str) -> dict[int, str]:
    regions = {}
    for _, tag in gmsh.model.getEntities(2):
        groups = gmsh.model.getPhysicalGroupsForEntity(2, tag)
        names = [gmsh.model.getPhysicalName(2, group) for group in groups]
        if len(names) != 1 or not names[0]:
            raise InputError(f"surface {tag} of {name} has no name, or several. {NAMING}")
        regions[tag] = names[0]
    box = gmsh.model.getBoundingBox(-1, -1) if regions else ()
    # OpenCASCADE pads every box by its tolerance.
    if not box or box[5] - box[2] > max(1e-6 * (box[3] - box[0]), 1e-6):
        raise InputError(f"{name} must draw surfaces in the x-y plane, with r along x and z along y.")
    return regions


def _forget_mesh_settings(gmsh: Gmsh) -> None:
    gmsh.model.mesh.clear()
    gmsh.model.mesh.removeConstraints()
    for field in gmsh.model.mesh.field.list():
        gmsh.model.mesh.field.remove(field)
    for option, value in {
        "MeshSizeFromPoints": 0,
        "MeshSizeFactor": 1,
        "MeshSizeMin": 0,
        "MeshSizeMax": 1e22,
        "RecombineAll": 0,
        "SubdivisionAlgorithm": 0,
        "ElementOrder": 1,
        "SecondOrderLinear": 0,
    }.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
