"""Side-by-side runs of our methods, other solvers and the user's own, under one scorer."""
