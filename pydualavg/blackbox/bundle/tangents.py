"""How the projection on a domain responds to the cuts, which gives the Hessian of their weights."""

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.constrained.outer_approximation import OuterApproximation
from pydualavg.domains import Ball, Box, Domain, L1Ball, Product, Simplex

NUDGE = 1e-7  # of a finite difference, relative to the size of the point


def tangent(domain: Domain, z: Vector, x: Vector, G: Vector) -> Vector:
    """T with TT' = GJG', where J is the Jacobian at z of the projection, and x is the projection of z."""
    if isinstance(domain, Product):
        cuts = np.split(G, domain._ends[:-1], axis=1)
        blocks = zip(domain._blocks(z), domain._blocks(x), cuts, strict=True)
        return np.hstack([tangent(part, z_i, x_i, G_i) for (part, _, z_i), (_, _, x_i), G_i in blocks])
    if isinstance(domain, Simplex):
        return _across(G.compress(x > 0, axis=1), np.ones(np.count_nonzero(x > 0)))
    if isinstance(domain, Ball | L1Ball) and np.array_equal(domain.project(z), z):
        return G
    if isinstance(domain, Box):
        return G.compress((domain.lower < x) & (x < domain.upper), axis=1)
    if isinstance(domain, Ball):
        normal = z - domain.center
        return np.asarray(np.sqrt(domain.radius / np.linalg.norm(normal)) * _across(G, normal))
    if isinstance(domain, L1Ball):
        signs = np.sign(x - domain.center)
        return _across(G.compress(signs != 0, axis=1), signs[signs != 0])
    if isinstance(domain, OuterApproximation):
        return _along_constraints(domain, z, x, G)
    return _by_differences(domain, z, x, G)


def _across(G: Vector, normal: Vector) -> Vector:
    return G - np.outer(G @ normal, normal / (normal @ normal or 1))


def _along_constraints(domain: OuterApproximation, z: Vector, x: Vector, G: Vector) -> Vector:
    normals, shift = domain.active_rows()
    T, N = np.split(tangent(domain.base, z - shift, x, np.vstack([G, normals])), [len(G)])
    if not N.size:
        return T
    _, sizes, directions = np.linalg.svd(N, full_matrices=False)
    directions = directions[sizes > 1e-9]
    return np.asarray(T - (T @ directions.T) @ directions)


def _by_differences(domain: Domain, z: Vector, x: Vector, G: Vector) -> Vector:
    """GJ, which is exact on a polyhedron, where J² = J. One factor makes up for a curved boundary."""
    steps = NUDGE * (np.linalg.norm(z) or 1) / np.maximum(np.linalg.norm(G, axis=1), 1e-150)
    T = np.array([(domain.project(z + step * g) - x) / step for step, g in zip(steps, G, strict=True)])
    squares = np.vdot(T, T)
    return np.asarray(T * np.sqrt(max(np.vdot(T, G) / squares, 1))) if squares else T
