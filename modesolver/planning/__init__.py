"""From the optics of a resonator to the window and element sizes of its mesh."""
