"""The overlap tensor in a basis of profiles, and its low-rank factors for the dynamics."""
