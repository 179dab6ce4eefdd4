import shutil

import pytest

import ringcomb

HOSTILE_NAME = "<script>document.title = 'run'</script><img src=x onerror=alert(1)> $x^$ & {{ 7 * 7 }}"


@pytest.fixture(scope="session")
def hostile_name():
    return HOSTILE_NAME


@pytest.fixture(scope="module")
def ring_results(reference_folder, examples, tmp_path_factory):
    """The first example with a short scan."""
    folder = shutil.copytree(reference_folder, tmp_path_factory.mktemp("ring") / "results")
    changes = {"name": HOSTILE_NAME, "run.duration": "20 ns", "run.snapshots": 30}
    ringcomb.simulate(ringcomb.load_design(examples / "thin_film_ring.toml", changes), folder)
    return folder
