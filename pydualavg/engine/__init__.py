"""The algorithms that solve a saddle problem."""
