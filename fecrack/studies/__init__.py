"""Work that takes many runs: convergence, sweeps, shed planning and resistance curves."""
