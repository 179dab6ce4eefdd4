"""Design files, results folders, the command line, sweeps and the report."""
