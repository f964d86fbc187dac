"""Linear programs: the model, presolve, the check and the solve."""
