"""The compiled time loop. The state is one flat vector: the two families, then the slow variables."""
