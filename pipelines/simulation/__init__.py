"""What the simulate stage adds to time stepping: starting files, streaming and resuming."""
