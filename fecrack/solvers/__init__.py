"""Linear solvers for a mesh with any number of unknowns at each node."""
