"""Overlap integrals of the modes: b, S, V, γ, the vector coupling g and its low-rank form."""
