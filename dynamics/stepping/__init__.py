"""Time stepping: an adaptive exponential integrator, and the runs that it makes."""
