import pytest


@pytest.fixture
def soliton():
    """A small ring, given by numbers, that holds a two-colour soliton."""
    loss = {"coupling_efficiency": 0.5}
    return {
        "fundamental": {
            "frequency": "192.2 THz",
            "fsr": "50 GHz",
            "d2": "8 MHz",
            "linewidth": "100 MHz",
            **loss,
        },
        "harmonic": {"fsr": "49.92 GHz", "d2": "16 MHz", "linewidth": "200 MHz", **loss},
        "nonlinearity": {"g0": "200 kHz"},
        "model": {"modes": 96, "mismatch": "-5 GHz"},
        "pump": {"power": "2.4 mW", "detuning": "500 MHz"},
        "run": {"duration": "40 ns", "snapshots": 5, "initial": "sech", "noise": False},
    }
