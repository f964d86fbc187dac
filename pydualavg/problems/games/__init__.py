"""Zero-sum games and bilinear saddle points, on the fast engine."""
