"""Results must follow a dimension smoothly, or finite differences and root finding fail."""

import numpy as np
import pytest

import ringcomb


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("ring.width", [f"{1800 + step} nm" for step in range(4)]),
        ("ring.temperature", [f"{21 + step / 5} degC" for step in range(4)]),
    ],
)
def test_remeshing_noise_is_far_below_the_trend_of_a_tiny_step(examples, key, values):
    quick = {
        "harmonic": None,
        "fundamental.wavelength": None,
        "fundamental.azimuthal_number": 563,
        "model.modes": 4,
        "mesh": {"order": 2, "estimate_error": False, "radiation_q": False},
    }
    design = ringcomb.load_design(examples / "thin_film_ring.toml", quick)
    frequencies = [
        ringcomb.solve_modes(design.changed({key: value})).frequency.sel(mu=0).item() for value in values
    ]
    assert abs(np.diff(frequencies, 3).item()) < 1e-3 * abs(np.diff(frequencies).mean())
