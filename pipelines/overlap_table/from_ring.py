"""The overlap table of a design with a [ring]."""

from collections.abc import Mapping

import xarray as xr

from ringcomb.constants import SPEED_OF_LIGHT, TWO_PI
from ringcomb.errors import InputError, warn
from ringcomb.geometry.materials.material import Material
from ringcomb.overlaps.integrals.crystal import LEADING_ELEMENT, Medium
from ringcomb.overlaps.tables.solved import grating_momentum, overlap_table, polarizations
from ringcomb.overlaps.tensors.couplings import Coupling
from ringcomb.overlaps.variables import centre, described
from ringcomb.pipelines.design.root import Design
from ringcomb.pipelines.design.tables.nonlinearity import Nonlinearity

_STAND_IN = 1e-12
"""The d of a crystal whose coupling is given as g0. It is scaled away."""


def table_from_ring(design: Design, modes: xr.Dataset) -> xr.Dataset:
    """Return the table of solved modes, with the design's crystal and poling."""
    ring = design.require("ring", "overlaps")
    materials = ring.materials()
    # Of several core regions, the constants of the design belong to the first that has a χ(2).
    cores = ring.cross_section().core
    core = next((name for name in cores if materials[name].d), cores[0])
    element = LEADING_ELEMENT.get(polarizations(modes))
    momentum, radius = grating_momentum(modes), float(modes["radius"])
    periods = design.poling.periods_for(momentum, element == "d22")

    model, g0 = design.model, design.nonlinearity.g0
    table = overlap_table(
        modes,
        _media(materials, core, design.nonlinearity, modes),
        core,
        design.poling.pattern(periods, radius),
        Coupling(model.overlap_used, model.rank_tolerance, model.grating == "whole"),
        g0=None if g0 is None else TWO_PI * g0,
    )
    period = TWO_PI * radius / periods if periods else float("nan")
    source = _source_of_d(materials[core], design.nonlinearity)
    return table.assign(described(poling_periods=periods, poling_period=period)).assign_attrs(d_source=source)


def _media(
    materials: Mapping[str, Material], core: str, keys: Nonlinearity, modes: xr.Dataset
) -> dict[str, Medium]:
    """Return each region's constants. The design's own apply wherever the core's material is."""
    names = polarizations(modes)
    wavelengths = SPEED_OF_LIGHT / modes["frequency"].values[:, centre(modes)]
    core_d = _core_elements(materials[core], keys, LEADING_ELEMENT.get(names))
    media = {}
    for region, material in materials.items():
        first, second = (
            float(material.index(wavelength)[name == "vertical"])
            for wavelength, name in zip(wavelengths, names, strict=True)
        )
        d, n2 = {name: value for name, value in material.d.items() if value is not None}, material.n2
        if material == materials[core]:
            d, n2 = core_d, n2 if keys.n2 is None else keys.n2
        elif len(d) < len(material.d):
            warn(f'The region "{region}" is {material.name}, whose χ(2) has no source, so it is left out.')
        media[region] = Medium(d, n2 or 0.0, (first, second))
    return media


def _core_elements(material: Material, keys: Nonlinearity, leading: str | None) -> dict[str, float]:
    """Return the core's d, asking for the element that the process needs if it has no source."""
    d = {**material.d, **keys.elements}
    if material.point_group is None and leading:
        d.setdefault(leading, None)
    if leading in d and d[leading] is None and leading is not None:
        if keys.g0 is None:
            raise InputError(
                f"These polarizations couple through {leading}, and ringcomb has no source for that of "
                f'{material.name}. Give your value as nonlinearity.{leading} = "… pm/V" (0 pm/V for none), '
                "or a measured nonlinearity.g0."
            )
        if any(d.values()):
            raise InputError(f"nonlinearity.g0 scales every d alike, so give nonlinearity.{leading} too.")
        return {leading: _STAND_IN}
    if unknown := [f"nonlinearity.{name}" for name, value in d.items() if value is None]:
        warn(
            f"ringcomb has no source for {' or '.join(unknown)} of {material.name}, so its share of the "
            "coupling, through the minor field components, is left out. Give your value, or 0 pm/V."
        )
    if not d and keys.g0 != 0:
        warn(
            f"{material.name} has no χ(2) for these polarizations, and no poling changes that. Give an "
            f'effective nonlinearity.{leading or "d33"}, or nonlinearity.g0 = "0 Hz" for a ring without.'
        )
    return {name: value for name, value in d.items() if value is not None}


def _source_of_d(material: Material, keys: Nonlinearity) -> str:
    if keys.g0 is not None:
        return "scaled to nonlinearity.g0"
    sources = [f"{', '.join(keys.elements)} from the design"] if keys.elements else []
    if any(value is not None and name not in keys.elements for name, value in material.d.items()):
        sources.append(f"{material.name}: {material.d_source}")
    return "; ".join(sources)
