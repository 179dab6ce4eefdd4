"""Integrals of the modes' fields over the cross-section: S and V, χ(2) and χ(3)."""
