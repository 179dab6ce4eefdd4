import pytest

from ringcomb.geometry.meshing.session import gmsh_session


@pytest.fixture(scope="session")
def rod_script():
    """A rod of radius 1 at (20, 1.5), over a substrate, in a box 8 wide and 7 high."""
    return """// a rod over a substrate
SetFactory("OpenCASCADE");
Rectangle(1) = {16, -3, 0, 8, 3};
Rectangle(2) = {16, 0, 0, 8, 4};
Disk(3) = {20, 1.5, 0, 1};
BooleanFragments{ Surface{1:3}; Delete; }{}
Physical Surface("substrate") = {1};
Physical Surface("core") = {3};
Physical Surface("cladding") = {4};
"""


@pytest.fixture
def saved_by_gmsh(tmp_path):
    """Return the bytes of a .msh as Gmsh itself saves it, given a script and Mesh options."""

    def save(script, **options):
        (tmp_path / "drawing.geo").write_text(script)
        with gmsh_session() as gmsh:
            gmsh.open(str(tmp_path / "drawing.geo"))
            for name, value in {"MeshSizeMax": 0.8, "MeshSizeFromCurvature": 20, **options}.items():
                gmsh.option.setNumber(f"Mesh.{name}", value)
            gmsh.model.mesh.generate(2)
            gmsh.write(str(tmp_path / "drawing.msh"))
        return (tmp_path / "drawing.msh").read_bytes()

    return save
