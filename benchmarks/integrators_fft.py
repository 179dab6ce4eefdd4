"""FFT back ends, on the work of one right-hand side: both families to the grid and back."""

from collections.abc import Callable

from harness import Report, seconds

# isort: split
import numpy as np
import scipy.fft
from numba import njit
from rocket_fft import c2c

from ringcomb.dynamics.model.arrays import Complex


@njit
def _repeat(grids: Complex, count: int) -> None:
    axis = np.ones(1, np.int64)
    for _ in range(count):
        c2c(grids[0], grids[1], axis, False, 1.0, 1)
        c2c(grids[1], grids[2], axis, True, 1.0, 1)


def with_rocket_fft(points: int) -> float:
    """Return the seconds of rocket-fft, called from compiled code as the stepper calls it."""
    grids, count = np.ones((3, 2, points), np.complex128), 2**20 // points
    return seconds(lambda: _repeat(grids, count), 9) / count


def _from_python(there: Callable[[], object], back: Callable[[], object], points: int) -> float:
    count = 2**19 // points

    def repeat() -> None:
        for _ in range(count):
            there()
            back()

    return seconds(repeat, 9) / count


def back_ends(points: int) -> dict[str, float]:
    """Return the seconds of each back end that is installed."""
    a, b, c = np.ones((3, 2, points), np.complex128)
    times = {
        "rocket-fft": with_rocket_fft(points),
        "NumPy": _from_python(lambda: np.fft.ifft(a, out=b), lambda: np.fft.fft(b, out=c), points),
        "SciPy": _from_python(lambda: scipy.fft.ifft(a), lambda: scipy.fft.fft(b), points),
    }
    try:
        import pyfftw
    except ImportError:
        return times
    a, b, c = pyfftw.zeros_aligned((3, 2, points), np.complex128)
    for name, flag in (("FFTW, fixed plan", "FFTW_ESTIMATE"), ("FFTW, timed plan", "FFTW_MEASURE")):
        there, back = (
            pyfftw.FFTW(a, b, direction="FFTW_BACKWARD", flags=[flag]),
            pyfftw.FFTW(b, c, flags=[flag]),
        )
        times[name] = _from_python(there.execute, back.execute, points)
    return times


if __name__ == "__main__":
    report = Report("FFT back ends, µs for one right-hand side")
    for modes in (256, 512, 4096, 16384):
        listed = (f"{name} {time * 1e6:.3g}" for name, time in back_ends(3 * modes // 2).items())
        report.note(f"N = {modes}: {'; '.join(listed)}")
