"""The saddle problem and its convex terms, its termination criteria and its certificates."""
