"""An LP as the paper's methods see it: its Lagrangian, on the bounds of x and the signs of y."""

from pydualavg._core import Oracle
from pydualavg._inputs import Pair
from pydualavg.domains import Box, Product
from pydualavg.linalg.operator import no_pause
from pydualavg.lp._lagrangian import LagrangianOracle
from pydualavg.pipeline.transforms import Widening
from pydualavg.saddle.prepared import PreparedProblem


def lagrangian(prepared: PreparedProblem, start: Pair | None, threads: int) -> tuple[Oracle, Product, float]:
    """The oracle, the domain, and the expected d: the weights give each side 1/2 at its typical size."""
    prepared.fit()
    problem, units = (Widening(None).apply(prepared, no_pause) or prepared).problem, prepared.units
    A, data = problem.A, problem.data()
    products = (
        (lambda x: A.image(x, False), lambda y: -A.image(y, True))
        if A.csr is None
        else (A.csr, -A.csr.T.tocsr())
    )
    sides = zip(
        (problem.f, problem.g), problem.project(start), (units.x, units.objective / units.row), strict=True
    )
    boxes = [(Box(term.lower, term.upper, x0=x0), 1 / (unit @ unit)) for term, x0, unit in sides if x0.size]
    domain = Product(*(box for box, _ in boxes), weights=[weight for _, weight in boxes])
    return LagrangianOracle(data.c, products, data.row_lower, data.row_upper, threads), domain, len(boxes) / 2
