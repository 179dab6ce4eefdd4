"""One file for each stage: what it reads from a design, what it computes, what it prints."""
