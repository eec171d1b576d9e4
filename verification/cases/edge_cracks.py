"""The bend bar and the single-edge specimen in tension."""
