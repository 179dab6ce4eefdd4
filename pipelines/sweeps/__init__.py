"""Many designs from one: sweeps, sensitivities, phase matching and optimisation."""
