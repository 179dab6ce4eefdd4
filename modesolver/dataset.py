"""The dataset of modes.nc. Rates are in Hz, and it holds its own mesh."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np
import xarray as xr

from ringcomb.constants import SPEED_OF_LIGHT, TWO_PI
from ringcomb.datasets import coordinates, mode_numbers, variable
from ringcomb.geometry.shapes.outlines import Box
from ringcomb.modesolver.accuracy import Errors
from ringcomb.modesolver.families.events import Events
from ringcomb.modesolver.families.family import Problem
from ringcomb.modesolver.fem.elements import Array
from ringcomb.modesolver.fem.sampling import Probe, extent, grid
from ringcomb.modesolver.photons import Photons
from ringcomb.modesolver.resonator import COMPONENT, Label

_PIXELS = (160, 112)


@dataclass(frozen=True)
class Solved:
    """One family across μ. `derivatives` holds ω, D1, D2 and D3 at μ = 0, in rad/s."""

    name: str
    label: Label
    centre: int
    omega: Array
    derivatives: Array
    q_radiation: Array
    photons: Photons
    events: Events
    mirrored: bool


def modes_dataset(problem: Problem, families: Sequence[Solved], errors: Errors | None) -> xr.Dataset:
    """Return the dataset of these families."""
    count = len(families[0].omega)
    coords = coordinates(count, [family.name for family in families])
    data = _resonances(problem, families) | _errors(errors, len(families)) | _fields(problem, families)
    if len(families) > 1:
        mismatch = (2 * families[0].derivatives[0] - families[1].derivatives[0]) / TWO_PI
        data["mismatch"] = variable((), mismatch, "Hz", "ε/2π = 2 f_01 − f_02")
    phi, grid_coords = _profiles(problem, families)
    mesh, mesh_coords = _mesh(problem)
    return xr.Dataset(data | {"phi": phi} | mesh, coords | grid_coords | mesh_coords)


def _resonances(problem: Problem, families: Sequence[Solved]) -> dict[str, xr.Variable]:
    resonator, each = problem.resonator, ("family", "mu")
    radius = resonator.section.radius
    omega = np.array([family.omega for family in families])
    m = np.add.outer([family.centre for family in families], mode_numbers(omega.shape[1]))
    _, d1, d2, d3 = np.array([family.derivatives for family in families]).T / TWO_PI
    labels, events = [family.label for family in families], [family.events for family in families]
    index = [resonator.core_index(family.omega, family.label.polarization) for family in families]
    return {
        "frequency": variable(each, omega / TWO_PI, "Hz", "resonance frequency"),
        "azimuthal_number": variable(each, m, "1", "azimuthal number M + μ"),
        "q_radiation": variable(each, [f.q_radiation for f in families], "1", "radiation Q"),
        "effective_index": variable(each, m * SPEED_OF_LIGHT / (omega * radius), "1", "n_eff at `radius`"),
        "core_index": variable(each, index, "1", "the core material's index for Φ"),
        "fsr": variable("family", d1, "Hz", "D1/2π at μ = 0"),
        "d2": variable("family", d2, "Hz", "D2/2π at μ = 0"),
        "d3": variable("family", d3, "Hz", "D3/2π at μ = 0"),
        "radius": variable((), radius, "m", "the ring's reference radius"),
        "polarization": variable("family", [x.polarization for x in labels], "1", "direction of Φ"),
        "radial_order": variable("family", [x.radial_order for x in labels], "1", "nodes of Φ along r"),
        "vertical_order": variable("family", [x.vertical_order for x in labels], "1", "nodes of Φ along z"),
        "crossing_shift": variable(
            each, [x.crossing / TWO_PI for x in events], "Hz", "shift by an avoided crossing at this μ, or 0"
        ),
        "deep_modes_left_out": variable(
            "family",
            [np.int8(f.mirrored) for f in families],
            "1",
            "1 if crossings with deep modes are not seen",
        ),
        "hybrid": variable(
            each, [x.hybrid.astype(np.int8) for x in events], "1", "1 for a mix of two families"
        ),
        "leaky": variable(
            each, [x.leaky.astype(np.int8) for x in events], "1", "1 where it leaks into the slab"
        ),
    }


def _errors(errors: Errors | None, families: int) -> dict[str, xr.Variable]:
    bounds = errors.by_family / TWO_PI if errors else np.full((families, 3), np.nan)
    data = {
        f"{name}_error": variable("family", column, "Hz", f"estimated error of {name} at μ = 0")
        for name, column in zip(("frequency", "fsr", "d2"), bounds.T, strict=True)
    }
    if families > 1:
        bound = errors.mismatch / TWO_PI if errors else np.nan
        data["mismatch_error"] = variable((), bound, "Hz", "estimated error of the mismatch")
    return data


def _fields(problem: Problem, families: Sequence[Solved]) -> dict[str, xr.Variable]:
    photons, each = [family.photons for family in families], ("family", "mu")
    ranks = [x.vectors.shape[1] for x in photons]

    def padded(columns: Array) -> Array:
        return np.pad(columns, [(0, 0), (0, max(ranks) - columns.shape[1])])

    return {
        "polarization_fraction": variable(
            each, [x.purity for x in photons], "1", "Φ's share of the energy in E_r and E_z"
        ),
        "confinement": variable(
            each, [x.confinement for x in photons], "1", "the core's share of the energy"
        ),
        "peak_field": variable(each, [x.peak for x in photons], "V/m", "|Φ| of one photon at its peak"),
        "field_rank": variable("family", ranks, "1", "number of vectors in use"),
        "field_basis": variable(
            ("family", "vector", "unknown"), [padded(x.vectors).T for x in photons], "1", "finite elements"
        ),
        "field_coefficients": variable(
            (*each, "vector"), [padded(x.coefficients) for x in photons], "V", "one photon, in field_basis"
        ),
        "element_order": variable((), problem.order, "1", "polynomial order of the elements"),
    }


def _profiles(problem: Problem, families: Sequence[Solved]) -> tuple[xr.Variable, dict[str, xr.Variable]]:
    """Return Φ on a grid round the light, at the two ends of the window and at μ = 0."""
    space, mu = problem.maxwell.space, mode_numbers(len(families[0].omega))
    rows = np.unique([0, (len(mu) - 1) // 2, len(mu) - 1])
    vectors = [f.photons.vectors @ (f.photons.coefficients[rows].T / f.photons.peak[rows]) for f in families]
    r, z = grid(view_of(problem, np.hstack(vectors)), *_PIXELS)
    probe = Probe(space, r[:, None], z)
    phi = [probe(x.real)[:, COMPONENT[f.label.polarization]] for x, f in zip(vectors, families, strict=True)]
    return variable(("family", "mu_sample", "r", "z"), phi, "1", "Φ, with 1 at its peak in the core"), {
        "mu_sample": variable("mu_sample", mu[rows], "1", "μ of each profile"),
        "r": variable("r", r, "m", "distance from the axis"),
        "z": variable("z", z, "m", "height"),
    }


def view_of(problem: Problem, vectors: Array) -> Box:
    """Return the part of the window that shows these fields, and all of a waveguide's core."""
    space, section = problem.maxwell.space, problem.resonator.section
    fields = np.abs(space.at_quadrature @ vectors).reshape(3, *space.weights.shape, -1)[[0, 2]] ** 2
    clear = problem.absorber.is_clear(space.quadrature.r, space.quadrature.z)
    energy = fields.sum(axis=0) * (space.weights * clear)[..., None]
    box = extent(space, np.sum(energy / energy.sum(axis=(0, 1)), axis=-1))
    box = box if section.gallery else Box.around(box.points + section.core_box.points)
    r, z = 0.12 * box.width, 0.12 * box.height
    padded = Box(box.r_min - r, box.r_max + r, box.z_min - z, box.z_max + z)
    return padded.overlap(problem.absorber.window.clear) or box


def _mesh(problem: Problem) -> tuple[dict[str, xr.Variable], dict[str, xr.Variable]]:
    mesh, window = problem.mesh, astuple(problem.absorber.window)
    names, region = np.unique(problem.maxwell.space.regions, return_inverse=True)
    in_core = np.isin(names, problem.resonator.section.core).astype(np.int8)
    return {
        "node_position": variable(("node", "axis"), mesh.points[:, :2], "m", "r and z of the mesh's nodes"),
        "cell_nodes": variable(("cell", "cell_node"), mesh.cells[0].data, "1", "nodes of each triangle"),
        "cell_region": variable("cell", region, "1", "index of each triangle's region"),
        "is_core": variable("region", in_core, "1", "1 for a region of the core"),
        "window": variable("side", window[:4], "m", "position of each side of the mesh"),
        "absorber": variable("side", window[4:], "m", "thickness of the absorbing layer inside each side"),
    }, {
        "region": variable("region", names, "1", "name of the region"),
        "side": variable("side", ["inner", "outer", "below", "above"], "1", "side of the mesh"),
    }
