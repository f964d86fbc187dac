"""Seeded problems given by a callback. Their optima come from formulas or from SciPy."""

import lzma
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.special import expit

import pydualavg as pda


class Minimum(NamedTuple):
    oracle: Callable
    domain: pda.Domain
    optimum: float | None  # None where no independent value is at hand


class Equilibrium(NamedTuple):
    operator: Callable
    domain: pda.Domain
    error: Callable  # of a point; 0 at a solution


def scaled(problem, factor):
    def oracle(x):
        f, g, *_ = problem.oracle(x)
        return factor * f, factor * g

    return Minimum(oracle, problem.domain, None if problem.optimum is None else factor * problem.optimum)


def from_afar(problem, solution, seed=0):
    """With the start moved by 1,000 times its distance from `solution`, and then projected."""
    domain = problem.domain
    way = np.random.default_rng([seed, 1]).normal(size=domain.dim)
    way = np.abs(way) if isinstance(domain, pda.Orthant) else way
    way *= 1000 * np.linalg.norm(solution - domain.x0) / np.linalg.norm(way)
    return problem._replace(domain=domain._centered(domain.x0 + way))


def largest_row(A, b):
    def oracle(x):
        values = A @ x + b
        return values.max(), A[values.argmax()]

    return oracle


def least_largest_row(A, b, bounds=(None, None), total=None):
    m, n = A.shape
    equation = {} if total is None else {"A_eq": [[1] * n + [0]], "b_eq": [total]}
    epigraph, limits = np.hstack([A, np.full((m, 1), -1)]), [bounds] * n + [(None, None)]
    return scipy.optimize.linprog(np.eye(n + 1)[n], epigraph, -b, bounds=limits, **equation).fun


def gaussian(seed, m, n):
    rng = np.random.default_rng(seed)
    return rng.standard_normal((m, n)), rng.standard_normal(m)


def maxquad(seed=0):
    """Lemaréchal's maximum of five quadratics in 10 variables. Seeds other than 0 move the start."""
    i, j = np.ogrid[1:11, 1:11]
    k = np.arange(1, 6)[:, None, None]
    H = np.exp(np.minimum(i, j) / np.maximum(i, j)) * np.cos(i * j) * np.sin(k) * (i != j)
    H += (i == j) * (np.abs(H).sum(axis=2, keepdims=True) + i * np.abs(np.sin(k)) / 10)
    linear = (np.exp(j / k) * np.sin(j * k))[:, 0]

    def oracle(x):
        values = H @ x @ x - linear @ x
        top = values.argmax()
        return values[top], 2 * H[top] @ x - linear[top]

    return Minimum(oracle, pda.Reals(10, x0=1 + bool(seed) * gaussian(seed, 10, 1)[1]), -0.84140833459641)


def goffin(seed=0, n=50):
    """n max(x) − sum(x)."""
    start = np.linspace(-1, 1, n) * (n - 1) / 2 + bool(seed) * gaussian(seed, n, 1)[1]
    return Minimum(largest_row(n * np.identity(n) - 1, 0), pda.Reals(n, x0=start), 0)


def absolute_residuals(A, b):
    def oracle(x):
        signs = np.sign(residuals := A @ x - b)
        return signs @ residuals, signs @ A

    return oracle


def hilbert(seed=0, n=50):
    start = 1 + bool(seed) * gaussian(seed, n, 1)[1]
    return Minimum(absolute_residuals(scipy.linalg.hilbert(n), 0), pda.Reals(n, x0=start), 0)


def l1_fit(seed=0, m=600, n=200):
    A, truth = gaussian(seed, m, n)
    b = A @ truth[:n] + np.random.default_rng([seed, 2]).laplace(size=m)
    dual = scipy.optimize.linprog(b, A_eq=A.T, b_eq=np.zeros(n), bounds=(-1, 1))
    return Minimum(absolute_residuals(A, b), pda.Reals(n), -dual.fun)


def max_affine(seed=0, m=500, n=100):
    A, b = gaussian(seed, m, n)
    return Minimum(largest_row(A, b), pda.Reals(n), least_largest_row(A, b))


def max_on_box(seed=0, m=300, n=150):
    A, b = gaussian(seed, m, n)
    return Minimum(largest_row(A, b), pda.Box(-0.1, 0.1, n), least_largest_row(A, b, (-0.1, 0.1)))


def max_on_simplex(seed=0, m=200, n=100):
    A, b = 10 * gaussian(seed, m, n)[0], np.zeros(m)
    return Minimum(largest_row(A, b), pda.Simplex(n), least_largest_row(A, b, (0, None), total=1))


def max_on_ball(seed=0, m=150, n=100):
    """Planted: half of the rows meet at a point of the sphere, where their mean points inwards."""
    A, slack = gaussian(seed, m, n)
    inward = A[: m // 2].mean(axis=0)
    b = A @ inward / np.linalg.norm(inward) - np.abs(slack) * (np.arange(m) >= m // 2)
    return Minimum(largest_row(A, b), pda.Ball(n, 1), 0)


def covering_dual(A, costs):
    """Minus the Lagrangian dual of min costs'z with Az ≥ 1 and 0 ≤ z ≤ 1. Its tag is z."""
    columns = sp.csr_array(A.T)

    def oracle(prices):
        reduced = costs - columns @ prices
        taken = reduced < 0
        return -prices.sum() - reduced[taken].sum(), columns[np.flatnonzero(taken)].sum(axis=0) - 1, taken

    return oracle


def set_cover(seed=0, m=300, n=3000):
    rng = np.random.default_rng(seed)
    A, costs = sp.csr_array(rng.random((m, n)) < 0.02, dtype=float), 1.0 + rng.integers(100, size=n)
    relaxed = scipy.optimize.linprog(costs, -A, np.full(m, -1), bounds=(0, 1))
    return Minimum(covering_dual(A, costs), pda.Orthant(m), -relaxed.fun)


def held_karp(seed=0, n=60):
    """Minus the 1-tree bound on a tour of random cities."""
    cities = np.random.default_rng(seed).uniform(0, 1000, (n, 2)) @ [1, 1j]
    distances = np.abs(cities - cities[:, None])

    def oracle(tolls):
        lengths = distances + np.add.outer(tolls, tolls)
        tree = minimum_spanning_tree(np.triu(lengths - lengths.min() + 1, 1)[:-1, :-1]).tocoo()
        one, other = np.r_[tree.row, n - 1, n - 1], np.r_[tree.col, lengths[-1, :-1].argsort()[:2]]
        shortfall = 2.0 - np.bincount(np.r_[one, other], minlength=n)
        return tolls @ shortfall - distances[one, other].sum(), shortfall

    return Minimum(oracle, pda.Reals(n), None)


def signed_samples(seed, m, scales, noise):
    A, truth = gaussian(seed, m, len(scales))
    A *= scales
    errors = noise * np.random.default_rng([seed, 2]).logistic(size=m)
    return A * np.sign(A @ truth[: len(scales)] + errors)[:, None]


def logistic(seed=0, m=500, n=100):
    """Smooth, with columns whose sizes span a factor of 100."""
    A = signed_samples(seed, m, np.geomspace(1, 0.01, n), 1)

    def oracle(x):
        return np.logaddexp(0, -A @ x).sum() + x @ x / 200, x / 100 - expit(-A @ x) @ A

    def hessian(x):
        return (A.T * expit(A @ x) * expit(-A @ x)) @ A + np.identity(n) / 100

    newton = scipy.optimize.minimize(
        oracle, np.zeros(n), jac=True, hess=hessian, method="trust-exact", tol=1e-7
    )
    return Minimum(oracle, pda.Reals(n), newton.fun)


MINIMA = [
    maxquad,
    goffin,
    hilbert,
    l1_fit,
    max_affine,
    max_on_box,
    max_on_simplex,
    max_on_ball,
    set_cover,
    held_karp,
    logistic,
]


def by_residual(operator, domain):
    return Equilibrium(operator, domain, lambda x: np.linalg.norm(x - domain.project(x - operator(x))))


def matrix_game(seed=0, n=100):
    A, simplex = gaussian(seed, n, n)[0], pda.Simplex(n, "euclidean")

    def operator(x):
        return np.concatenate([A.T @ x[n:], -A @ x[:n]])

    return Equilibrium(
        operator, pda.Product(simplex, simplex), lambda x: -operator(x).reshape(2, n).min(1).sum()
    )


def complementarity(seed=0, n=100):
    """A skew matrix plus a semidefinite one of rank 10, with a planted solution."""
    noise, planted = gaussian(seed, n, n + 10)
    M = (noise[:, :n] - noise[:, :n].T) / np.sqrt(n) + noise[:, n:] @ noise[:, n:].T / n
    return by_residual(lambda x: M @ (x - planted.clip(min=0)) - planted.clip(max=0), pda.Orthant(n))


def cournot(seed=0, n=50):
    base, slope = np.random.default_rng(seed).uniform([[1], [0]], [[30], [2]], (2, n))
    return by_residual(lambda output: base + (1 + slope) * output - (100 - output.sum()), pda.Orthant(n))


def robust_logistic(seed=0, m=100, n=20):
    """A logistic fit against an adversary who reweighs the samples, at a quadratic price."""
    A = signed_samples(seed, m, np.ones(n), 2)

    def operator(x):
        margins, shares = A @ x[:n], x[n:]
        of_fit = x[:n] / 100 - A.T @ (shares * expit(-margins))
        return np.concatenate([of_fit, 10 * shares - 10 / m - np.logaddexp(0, -margins)])

    return by_residual(operator, pda.Product(pda.Reals(n), pda.Simplex(m, "euclidean")))


def skew(B):
    return np.block([[0 * B, B], [-B.T, 0 * B]])


def rotation(seed=0, n=20):
    M, solution = skew(gaussian(seed, n, n)[0]), gaussian([seed, 1], 2 * n, 1)[1]
    return by_residual(lambda x: M @ (x - solution), pda.Reals(2 * n))


def l1_saddle(seed=0, n=50):
    """‖u − a‖₁ + u'Bv − ‖v − b‖₁ on a box. The error is the duality gap."""
    M = skew(2 * gaussian(seed, n, n)[0] / np.sqrt(n))
    kinks = np.random.default_rng([seed, 1]).uniform(-1, 1, 2 * n)
    replies = np.array([kinks, -np.ones(2 * n), np.ones(2 * n)])

    def gap(x):
        return np.abs(x - kinks).sum() - (M @ x * replies + np.abs(replies - kinks)).min(axis=0).sum()

    return Equilibrium(lambda x: M @ x + np.sign(x - kinks), pda.Box(-1, 1, 2 * n), gap)


def subgradients(seed=0):
    oracle, domain, optimum = max_affine(seed)
    return Equilibrium(lambda x: oracle(x)[1], domain, lambda x: oracle(x)[0] - optimum)


SMOOTH = [matrix_game, complementarity, cournot, robust_logistic, rotation]
NONSMOOTH = [l1_saddle, subgradients]


def read_samples(path):
    """The rows, and the labels as 1 and −1, of a packed file in LIBSVM's format."""
    from sklearn.datasets import load_svmlight_file

    with lzma.open(path) as file:
        A, labels = load_svmlight_file(file)
    A.indices, A.indptr = A.indices.astype(np.int32), A.indptr.astype(np.int32)
    return A, np.where(labels > 0, 1.0, -1.0)
