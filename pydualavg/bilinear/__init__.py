"""The fast engine: restarted dual averaging on the residual of a primal-dual step."""
