"""Maxwell's equations for a body of revolution, on edge and nodal finite elements."""
