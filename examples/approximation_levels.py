"""How far each cheaper level strays from the full tensor, on one wide comb.

Run it as `python approximation_levels.py`. It prints a table and draws approximation_levels.png.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import ringcomb

CHEAPER = ("per_mode", "per_mode_printed", "linear", "linear_printed", "constant")
CHOICES = {level: {"model.approximation": level} for level in ("full", *CHEAPER)} | {
    "full, scalar overlap": {"model.overlap": "scalar"},
    "gaussian": {"model.approximation": "gaussian"},
}
FLOOR = 10e-9
"""Lines of the full tensor's comb below this power, in W, are not compared."""


def main(picture: Path = Path("approximation_levels.png")) -> dict[str, float]:
    """Run every level, and return the largest error of any line of each, in dB."""
    design = ringcomb.load_design(Path(__file__).with_suffix(".toml"))
    combs = {name: ringcomb.simulate(design.changed(keys)) for name, keys in CHOICES.items()}
    full = combs.pop("full")
    counted = (full["output_power"] > FLOOR) & (full["mu"] != 0)
    print(f"{int(counted.sum())} lines above 10 nW. Errors against the full vector tensor:")
    print(f"{'level':22}{'worst line':>12}{'fundamental':>14}{'harmonic':>12}{'repetition rate':>18}")

    figure = Figure(figsize=(10, 6), layout="constrained")
    spectra, errors = figure.subplots(2, 2, sharex="col", sharey="row")
    terahertz, worst = full["frequency"] / 1e12, {}
    for name, comb in combs.items():
        decibels = 10 * np.log10((comb["output_power"] / full["output_power"]).where(counted))
        totals = comb["output_power"].where(counted).sum("mu") / full["output_power"].where(counted).sum("mu")
        rate = ringcomb.instruments.repetition_rate(comb) - ringcomb.instruments.repetition_rate(full)
        worst[name] = float(abs(decibels).max())
        fundamental, harmonic = totals.values - 1
        print(f"{name:22}{worst[name]:9.3f} dB{fundamental:+14.2%}{harmonic:+12.2%}{rate / 1e3:+14.1f} kHz")
        for family, axes in enumerate(errors):
            axes.plot(terahertz[family], decibels[family], label=name)

    for family, name in enumerate(full["family"].values):
        spectra[family].plot(
            terahertz[family], 10 * np.log10(full["output_power"][family] / 1e-3), ".k", ms=3
        )
        spectra[family].set(title=f"{name}, full tensor", ylim=(-60, 15))
        errors[family].set(xlabel="frequency (THz)")
    spectra[0].set_ylabel("line power (dBm)")
    errors[0].set_ylabel("cheaper level minus full (dB)")
    figure.legend(*errors[0].get_legend_handles_labels(), loc="outside right lower")
    figure.savefig(picture, dpi=150)
    return worst


if __name__ == "__main__":
    main()
