"""One file for each table of a design, or for a part that several tables share."""
