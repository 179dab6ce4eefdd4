"""Published figures of real resonators beside ours, as the Markdown tables of docs/published-devices.md.

Nothing is fitted, except that the disk's radius was chosen for its FSR. Where a publication leaves a
dimension out, the example assumes one, and a second table shows what other choices would give.
"""

import argparse
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import harness  # noqa: F401  (it holds the libraries to one thread)
import numpy as np

import ringcomb
from ringcomb.constants import SPEED_OF_LIGHT, TWO_PI
from ringcomb.pipelines.design.root import Design
from ringcomb.pipelines.design.units import show
from ringcomb.pipelines.runner import Runner

EXAMPLES = Path(__file__).parents[1] / "examples"
# Error estimates and radiation do not move the figures below, and would double the time.
QUICK = {"mesh.estimate_error": False, "mesh.radiation_q": False}
NITRIDE = {
    "ring": {
        "radius": "22.555 um",  # the outer radius, 23 µm, less half the width
        "width": "890 nm",
        "thickness": "670 nm",
        "core": "Si3N4",
        "cladding": "SiO2",
    },
    "fundamental": {"polarization": "radial", "wavelength": "1060 nm"},
    "model": {"modes": 8},
}
RING_CHOICES: dict[str, dict[str, Any]] = {
    "as assumed": {},
    "width 1.5 µm": {"ring.width": "1.5 um"},
    "film 550 nm": {"ring.thickness": "550 nm"},
    "fully etched": {"ring.etch": "600 nm"},
    "walls at 75°": {"ring.sidewall": "75 deg"},
    "silica above": {"ring.cladding": "SiO2"},
    "duty 0.35": {"poling.duty": 0.35},
    "d33 = 19.5 pm/V": {"nonlinearity.d33": "19.5 pm/V"},
}
DISK_CHOICES: dict[str, dict[str, Any]] = {
    "as assumed": {},
    "rim radius 0.2 mm": {"ring.rim_radius": "0.2 mm"},
    "harmonic of radial order 1": {"harmonic.radial_order": 1},
    "mismatch 100 MHz": {"model.mismatch": "100 MHz"},
    "every Q ten times lower": {
        "fundamental.q_intrinsic": 1e7,
        "fundamental.q_coupling": 1e7,
        "harmonic.q_intrinsic": 5e6,
        "harmonic.q_coupling": 5e6,
    },
}

Row = tuple[str, ...]
_cache: dict[str, Any] = {}


def figures(design: Design, *stages: str) -> dict[str, Any]:
    """Return the stages' figures by name, with "harmonic." before those of that family."""
    runner = Runner(design, cache=_cache)
    found = (figure for stage in stages for figure in runner.figures(stage))
    return {"harmonic." * (figure.family == "harmonic") + figure.name: figure.value for figure in found}


def example(name: str, changes: Mapping[str, Any]) -> Design:
    """Return an example with some keys changed."""
    return ringcomb.load_design(EXAMPLES / f"{name}.toml", {**QUICK, **changes})


def percent_per_watt(efficiency: float) -> str:
    """Return P2/P1² as doubling papers quote it."""
    return f"{float(f'{100 * efficiency:.2g}'):,.0f} %/W"


def nitride() -> Iterator[Row]:
    """Compare with a COMSOL solution whose whole geometry is known."""
    design = ringcomb.load_design(NITRIDE, QUICK)
    modes = Runner(design, cache=_cache).result("modes").sel(family="fundamental")
    wavelength = SPEED_OF_LIGHT / modes["frequency"].values
    index = modes["azimuthal_number"].values * wavelength / (TWO_PI * 22.555e-6)
    at_1060 = np.polynomial.Polynomial.fit(wavelength, index, 4)(1060e-9)
    yield "Si3N4 ring", "effective index", "1.858139", f"{at_1060:.6f}"
    yield "", "D2/2π", "26.4 MHz", show(float(modes["d2"]), "Hz", 3)


def rings() -> Iterator[Row]:
    """Compare with the two poled rings."""
    first = figures(example("poled_ring", {}), "overlaps", "threshold")
    yield "poled ring, d33", "poling period", "2.95 µm", show(first["poling_period"], "m", 4)
    yield "", "g0/2π", "1.2 MHz", show(first["g0"], "Hz", 3)
    yield "", "doubling efficiency", "5,000,000 %/W", percent_per_watt(first["doubling_efficiency"])
    changes = {"fundamental.polarization": "TE"}
    second = figures(example("poled_ring", changes), "overlaps", "threshold")
    yield (
        "poled ring, d31",
        "doubling efficiency",
        "250,000 %/W",
        percent_per_watt(second["doubling_efficiency"]),
    )
    peak = f"{100 * second['peak_conversion']:.0f} % at {show(second['saturation_power'], 'W', 3)}"
    yield "", "conversion", "15 % at 115 µW", peak


def disks() -> Iterator[Row]:
    """Compare with the two disks. Of the second only trends are known, so the first stands in for it."""
    design = example("disk", {})
    found = figures(design, "overlaps", "threshold", "simulate")
    fsrs = f"{found['fsr'] / 1e9:.1f} and {found['harmonic.fsr'] / 1e9:.1f} GHz"
    yield "disk", "FSRs", "near 21 and 19 GHz", fsrs
    yield "", "comb threshold", "2 mW", show(found["threshold"], "W", 2)
    yield "", "state above threshold", "Turing rolls", f"{found['state']}, {found['lines']} lines"
    yield "second disk", "comb threshold", "85 µW", show(found["threshold"], "W", 2)
    ratio = found["threshold"] / found["saturation_power"]
    yield "", "threshold over the power of best doubling", "1", f"{ratio:.3f}"
    above = figures(design.changed({"pump.power": f"{found['threshold'] * 590 / 85} W"}), "simulate")
    yield "", "line spacing at threshold", "4 FSR", f"{found['threshold_mu']} FSR"
    yield "", "line spacing at 6.9 times threshold", "1 FSR", f"{above['line_spacing']} FSR"


def ring_choices() -> Iterator[Row]:
    """Vary each assumption about the d33 ring in turn."""
    for label, changes in RING_CHOICES.items():
        found = figures(example("poled_ring", changes), "overlaps", "threshold")
        period, g0 = show(found["poling_period"], "m", 3), show(found["g0"], "Hz", 3)
        yield label, period, g0, percent_per_watt(found["doubling_efficiency"])


def disk_choices() -> Iterator[Row]:
    """Vary each assumption about the disk in turn."""
    for label, changes in DISK_CHOICES.items():
        found = figures(example("disk", changes), "overlaps", "threshold")
        mismatch, g0 = f"{round(found['mismatch'] / 1e9)} GHz", show(found["g0"], "Hz", 3)
        pairs = str(found["lowest_threshold_mu"]), str(found["threshold_mu"])
        yield label, mismatch, g0, show(found["lowest_threshold"], "W", 2), *pairs


TABLES = {
    "published": (("device", "figure", "published", "computed"), (nitride, rings, disks)),
    "ring": (("d33 ring", "poling period", "g0/2π", "doubling efficiency"), (ring_choices,)),
    "disk": (
        ("disk", "solved ε/2π", "g0/2π", "lowest threshold", "its μ", "μ on resonance"),
        (disk_choices,),
    ),
}


def main() -> None:
    """Print the tables, each row as soon as it is known."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=TABLES, help="print one table")
    only = parser.parse_args().only
    # One row is far from phase matching on purpose, and its ε says so.
    warnings.filterwarnings("ignore", "The modes that match in momentum")
    for headings, sources in [TABLES[only]] if only else TABLES.values():
        print("\n| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")
        for row in (row for source in sources for row in source()):
            print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
