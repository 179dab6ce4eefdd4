"""Continuous waves under one pump, and the sideband pairs that grow on them."""
