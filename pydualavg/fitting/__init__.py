"""The exact fit of a linear model, by a primal-dual Newton method that a duality gap stops."""
