"""The time stepper against SciPy and a split-step loop, at a final error of 1e-4, on one core.

    python benchmarks/dynamics.py [A] [B] [C] [chaos]

Each case takes up to two minutes, nearly all of it in the baselines.
"""

import sys

from harness import Report, seconds

# isort: split
import numpy as np
from dynamics_baselines import split_step, with_scipy
from dynamics_cases import Case, chaos, disk, oscillator, soliton

from ringcomb.dynamics.stepping.schedule import Schedule
from ringcomb.dynamics.stepping.stepper import Stepper

ERROR = 1e-4

# For each case: SciPy's faster method, a tolerance at which it ends near ERROR, and the target; then a
# number of split steps that ends near ERROR, and the target. Case A would take both baselines too long.
CASES = {
    "A": (disk, ("RK45", 1e-6, 1000), (2_000_003, 500)),
    "B": (oscillator, ("RK45", 2e-6, 1000), (400_009, 1000)),
    "C": (soliton, ("RK45", 5e-7, 15), (500_009, 60)),
    "chaos": (chaos, ("RK45", 1e-5, None), (5_501, 50)),
}


def time_ours(report: Report, case: Case) -> float:
    """Return the seconds of the adaptive stepper, its set-up included."""
    tolerance = case.best_tolerance(ERROR)
    stepper = case.run(tolerance)
    report.value(
        f"error in {stepper.steps} steps at tolerance {tolerance:.2g}",
        case.error(stepper.amplitude),
        at_most=ERROR,
    )
    return seconds(lambda: case.run(tolerance), 7)


def time_scipy(report: Report, case: Case, method: str, tolerance: float) -> float:
    """Return SciPy's seconds for the whole run."""
    ends = []
    spent = seconds(
        lambda: ends.append(with_scipy(case.model, case.start, case.duration, method, tolerance)), 1
    )
    report.note(f"SciPy's {method} at rtol {tolerance:g} has the error {case.error(ends[0]):.2g}.")
    return spent


def time_scipy_in_parts(report: Report, case: Case, method: str, tolerance: float) -> float:
    """Return SciPy's seconds as extrapolated from 20 short stretches that are spread evenly over the run."""
    stepper, stretch, spent = (
        Stepper(case.model, case.start, Schedule(case.duration)),
        case.duration / 500,
        0.0,
    )
    for part in range(20):
        stepper.advance((part + 0.5) / 20 * case.duration)
        spent += seconds(lambda: with_scipy(case.model, stepper.amplitude, stretch, method, tolerance), 1)
    report.note(
        f"SciPy's {method} at rtol {tolerance:g} is timed over 4 % of the run; its final error is unknown."
    )
    return spent * 25


def time_split_step(report: Report, case: Case, steps: int) -> float:
    """Return the seconds of a whole split-step run, scaled by its second order if it ends near ERROR."""
    ends = []
    spent = seconds(
        lambda: ends.append(split_step(case.model, case.start, case.duration, steps)), 1 if steps > 1e5 else 3
    )
    error = case.error(ends[0])
    if error > 10 * ERROR:
        report.note(f"{steps} split steps still have the error {error:.2g}, so the ratio is a lower bound.")
        return spent
    factor = float(np.sqrt(error / ERROR))
    report.note(f"{steps} split steps have the error {error:.2g}; their time is scaled by {factor:.2f}.")
    return spent * factor


def main(names: list[str]) -> None:
    """Measure the cases named, or all."""
    if unknown := set(names) - set(CASES):
        sys.exit(f"There is no case {unknown.pop()}. Choose from: {', '.join(CASES)}.")
    for name in names or CASES:
        build, (method, tolerance, scipy_target), (steps, split_target) = CASES[name]
        case = build()
        report = Report(f"Time stepping: {case.name}")
        ours = time_ours(report, case)
        scipy = (time_scipy_in_parts if name == "A" else time_scipy)(report, case, method, tolerance)
        report.ratio("against SciPy on Eq. 7.7", ours, scipy, scipy_target)
        report.ratio("against the split-step", ours, time_split_step(report, case, steps), split_target)


if __name__ == "__main__":
    main(sys.argv[1:])
