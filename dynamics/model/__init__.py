"""The one model of the resonator that time stepping, thresholds and Newton's method all read."""
