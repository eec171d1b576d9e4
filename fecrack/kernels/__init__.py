"""What it takes to compile the inner loops: decorators, vector registers, LAPACK, and threads."""
