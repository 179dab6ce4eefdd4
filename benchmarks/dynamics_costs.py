"""What a run costs: with noise, with Kerr alone, with many modes, on two cores, and from the command line."""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import Report, seconds

# isort: split
import numpy as np
from dynamics_cases import Case, disk, soliton
from integrators_fft import with_rocket_fft

import ringcomb
from ringcomb.constants import HBAR
from ringcomb.datasets import complex_values, mode_numbers
from ringcomb.dynamics.model.arrays import to_grid, to_modes
from ringcomb.dynamics.model.cubic import Kerr
from ringcomb.dynamics.model.drives import Drive
from ringcomb.dynamics.model.model import Model
from ringcomb.dynamics.stepping.evolve import evolve
from ringcomb.dynamics.stepping.schedule import Schedule
from ringcomb.dynamics.stepping.starts import sech
from ringcomb.dynamics.stepping.stepper import Stepper

TINY = """
fundamental = { frequency = "192 THz", fsr = "50 GHz", linewidth = "100 MHz", coupling_efficiency = 0.5 }
harmonic = { fsr = "49 GHz", linewidth = "200 MHz", coupling_efficiency = 0.5 }
nonlinearity = { g0 = "100 kHz" }
model = { modes = 16 }
pump = { power = "10 uW", detuning = "0 Hz" }
run = { duration = "20 ns", snapshots = 10 }
"""


def noise(report: Report) -> None:
    """Time the first example's scan with noise, and without it from one seed so that it makes a comb too."""
    design = ringcomb.load_design(Path(__file__).parents[1] / "examples" / "thin_film_ring.toml")
    table = ringcomb.compute_overlaps(design)
    spent = {}
    variants: dict[str, dict[str, object]] = {
        "noise": {},
        "one seed of noise": {"run.noise": False, "run.initial": "noise"},
        "no noise at all": {"run.noise": False},
    }
    for label, changes in variants.items():
        combs = [ringcomb.simulate(design.changed(changes), overlaps=table) for _ in range(2)]
        spent[label] = min(comb.attrs["solver_seconds"] for comb in combs)
        lines = int((combs[0]["output_power"] > 1e-8).sum())
        report.note(f"With {label}: {spent[label]:.3g} s, {combs[0].attrs['steps']} steps, {lines} lines.")
    quiet = min(spent["one seed of noise"], spent["no noise at all"])
    report.value("first example, with noise over without", spent["noise"] / quiet, "×", at_most=2)

    case = disk()
    comb = evolve(case.model, case.start, Schedule(4 * case.duration, 120, noise=True))
    photons = np.abs(complex_values(comb["amplitude"])[30:]) ** 2
    mu = case.model.mu
    for name, own in zip(("fundamental", "harmonic"), photons.swapaxes(0, 1), strict=True):
        mean = own[:, (np.abs(mu) > 35) & (mu % 10 != 0)].mean()
        report.value(f"case A, photons in a quiet {name} mode", mean, at_least=0.48, at_most=0.52)


def kerr_soliton(report: Report) -> None:
    """Time 60 lifetimes of a Lugiato–Lefever soliton, in sqzcomb's units: κ = 2 and a Kerr shift of |ψ|²."""
    try:
        from sqzcomb.lle import lle_evolve
    except ImportError:
        report.note("sqzcomb is not installed: it comes with ringcomb[benchmarks].")
        return
    modes, detuning, pump, d2, scale = 256, 6.0, 2.6, 0.06, 1e3
    offset = np.outer([d2, 0], mode_numbers(modes) ** 2 / 2)
    parts = (Drive.constant(0, detuning, (pump * scale) ** 2),), (Kerr(np.diag([scale**-2, 0])),)
    model = Model(1 / HBAR, 1e3, offset, np.ones(2), np.ones(2), drives=parts[0], terms=parts[1])
    case = Case("Kerr soliton", model, sech(model), 30.0)

    def theirs(steps: int) -> float:
        start = to_grid(case.start[0], modes) / scale
        end = lle_evolve(start, pump, detuning, (-d2,), case.duration, case.duration / steps)
        return case.error(np.array([to_modes(end, modes) * scale, np.zeros(modes)]))

    # Its splitting is of second order, which gives the step for the error wanted.
    steps = round(6000 * np.sqrt(theirs(6000) / 1e-4))
    tolerance = case.best_tolerance(1e-4)
    ours = case.error(case.run(tolerance).amplitude)
    report.note(f"Errors: sqzcomb {theirs(steps):.2g} in {steps} steps, ours {ours:.2g}.")
    report.ratio(
        "Kerr soliton against sqzcomb",
        seconds(lambda: case.run(tolerance), 5),
        seconds(lambda: theirs(steps)),
        20,
    )


def step_seconds(modes: int) -> float:
    """Return the time of one step of case C."""
    case, steps = soliton(modes), max(100, 2**19 // modes)
    stepper = Stepper(case.model, case.start, Schedule(case.duration, tolerance=1e-2, max_step=2.0**-40))
    return seconds(lambda: stepper.advance(stepper.time + steps * 2.0**-40), 5) / steps


def scaling(report: Report) -> None:
    """Time a step at each size, and the eight batched transforms in it alone."""
    costs = []
    for modes in (256, 512, 1024, 4096, 16384):
        step = step_seconds(modes)
        share = 4 * with_rocket_fft(3 * modes // 2) / step
        costs.append(step / (modes * np.log2(modes)))
        report.value(
            f"N = {modes}: a step takes {step * 1e6:.0f} µs; share of the FFTs", 100 * share, "%", at_least=50
        )
    report.value(
        "time of a step over N log N, largest over that at N = 256", max(costs) / costs[0], at_most=1.5
    )


def threads(report: Report) -> None:
    """Time two runs on two threads, which the compiled loop allows by releasing the GIL."""
    case, walls = soliton(), {1: np.inf, 2: np.inf}
    for workers in (1, 2, 1, 2):
        with ThreadPoolExecutor(workers) as pool:
            start = time.perf_counter()
            list(pool.map(case.run, [1e-8] * 4))
            walls[workers] = min(walls[workers], time.perf_counter() - start)
    report.ratio("independent runs on two threads against one", walls[2], walls[1])


def start_up(report: Report) -> None:
    """Time a whole `ringcomb simulate` of a tiny case, once the kernels are compiled."""
    walls = []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tiny.toml").write_text(TINY, encoding="utf-8")
        for attempt in range(4):
            start = time.perf_counter()
            command = [sys.executable, "-m", "ringcomb", "simulate", "tiny.toml", "-o", str(attempt)]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            walls.append(time.perf_counter() - start)
    report.value("warm ringcomb simulate of a tiny case", min(walls), "s", at_most=2)


if __name__ == "__main__":
    costs_report = Report("Costs of time stepping")
    for measure in (scaling, kerr_soliton, noise, threads, start_up):
        measure(costs_report)
