"""The overlap stage's work with a design: the table from a ring or from numbers, its summary, its CSV."""
