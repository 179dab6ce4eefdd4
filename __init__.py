"""ringcomb: from the cross-section of a χ(2) ring resonator to its frequency comb."""

__version__ = "0.1.0"
