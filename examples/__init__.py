"""Designs that `ringcomb init` offers."""
