"""Matrices: the packed forms that the kernels multiply with, and how they are made."""
