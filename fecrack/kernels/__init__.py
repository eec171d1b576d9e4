"""What it takes to compile the inner loops: decorators, vector registers, products of tiles, and threads."""
