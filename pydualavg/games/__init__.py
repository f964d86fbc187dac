"""Front ends for zero-sum games and bilinear problems."""
