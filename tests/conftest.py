import json
import os
from dataclasses import dataclass
from pathlib import Path

# Test processes already fill the cores.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402
import tomli_w  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run a ringcomb command in this process."""
    from ringcomb.pipelines.cli import main

    def run(*words):
        capsys.readouterr()
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def write_design(tmp_path):
    """Save a design, given as TOML text or as a dictionary, and return its path."""

    def write(design, name="design.toml"):
        path = tmp_path / name
        path.write_text(design if isinstance(design, str) else tomli_w.dumps(design), encoding="utf-8")
        return path

    return write


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parents[1] / "examples"


@pytest.fixture(scope="session")
def reference_folder(tmp_path_factory, examples):
    """A results folder with the first example's mesh, modes and overlaps, solved once for all test processes.

    Read from it, or copy it: never run in it.
    """
    from filelock import FileLock

    import ringcomb

    shared = tmp_path_factory.getbasetemp()
    shared = shared.parent if "PYTEST_XDIST_WORKER" in os.environ else shared
    with FileLock(shared / "reference.lock"):
        ringcomb.compute_overlaps(examples / "thin_film_ring.toml", shared / "reference")
    return shared / "reference"


@pytest.fixture(scope="session")
def tiny_design():
    """A doubler given by numbers, which runs in a moment."""
    return """
[fundamental]
frequency = "192.2 THz"
fsr = "200 GHz"
d2 = "10 MHz"
linewidth = "200 MHz"
coupling_efficiency = 0.5

[harmonic]
fsr = "199 GHz"
linewidth = "400 MHz"
coupling_efficiency = 0.5

[nonlinearity]
g0 = "300 kHz"

[model]
modes = 16

[pump]
power = "10 uW"
detuning = { from = "-600 MHz", to = "600 MHz" }

[run]
duration = "100 ns"
snapshots = 41
noise = false
"""
