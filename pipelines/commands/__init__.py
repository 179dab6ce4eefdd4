"""One file for each command that does more than run a stage."""
