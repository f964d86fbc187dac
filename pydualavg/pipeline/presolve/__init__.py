"""Cheap reductions of an LP, and the maps between its solutions and those of the reduced LP."""

from pydualavg.pipeline.presolve.presolver import Presolver

__all__ = ["Presolver"]
