"""The propose-simulate-refine loop, replications, workers and sweeps."""
