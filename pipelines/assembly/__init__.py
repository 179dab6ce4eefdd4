"""The parts of the dynamics' model, each made from its tables in a design."""
