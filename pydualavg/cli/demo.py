"""Make up a production and transport plan of a million nonzeros, solve it, and check the answer."""

import argparse
import functools

import numpy as np
import scipy.sparse as sp

from pydualavg._inputs import as_count
from pydualavg.cli.answer import print_answer
from pydualavg.cli.options import add_json, add_limits, add_tolerances
from pydualavg.cli.output import Exit, print_table
from pydualavg.cli.signals import answer_of
from pydualavg.lp.model import LinearProgram
from pydualavg.lp.solve import solve_lp

PRODUCTS, PLANTS, MONTHS = 10, 30, 12
LANES = 6  # a market is served by this many of its nearest plants


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--markets", type=int, default=430, metavar="N", help="sets the size (%(default)s)")
    add_tolerances(parser, tol=1e-4)
    add_limits(parser)
    add_json(parser)


def run(options: argparse.Namespace) -> Exit:
    lp = supply_plan(as_count("markets", options.markets, least=1))
    if not options.json:
        plan = f"{PRODUCTS} products from {PLANTS} plants to {options.markets:,} markets over {MONTHS} months"
        print_table([("plan", f"make, store and ship {plan}")])
    limits = {
        name: getattr(options, name) for name in ("tol", "feasibility", "time_limit", "max_iter", "threads")
    }
    with answer_of(functools.partial(solve_lp, lp, verbose=not options.quiet, **limits)) as result:
        return print_answer(lp, result, options)


def supply_plan(markets: int) -> LinearProgram:
    """Meet seasonal demand at least cost, within the hours of each plant and the tonnage of each lane."""
    rng = np.random.default_rng(0)
    distance = np.linalg.norm(rng.random((markets, 1, 2)) - rng.random((PLANTS, 2)), axis=2)
    source = np.argsort(distance, axis=1)[:, :LANES]  # the plant of each market's lane
    hours, tons = rng.uniform(0.5, 2, (2, PRODUCTS))
    season = 1 + 0.4 * np.sin(2 * np.pi * (np.arange(MONTHS)[:, None] / MONTHS + rng.random(PRODUCTS) / 3))
    demand = season[:, :, None] * rng.lognormal(3, 0.5, (PRODUCTS, markets))

    # Each array holds the numbers of one family of columns or rows, with the month as its first axis.
    at_plants, at_markets = (MONTHS, PRODUCTS, PLANTS), demand.shape
    make, store, ship, unmet = _numbered(at_plants, at_plants, (*at_markets, LANES), at_markets)
    stock, sales, plant, lane = _numbered(
        at_plants, at_markets, (MONTHS, 1, PLANTS), (MONTHS, 1, markets, LANES)
    )
    terms = [
        (stock, make, 1.0),
        (stock, store, -1.0),
        (stock[1:], store[:-1], 1.0),
        (stock[:, :, source], ship, -1.0),
        (sales[..., None], ship, 1.0),
        (sales, unmet, 1.0),
        (plant, make, hours[:, None]),
        (lane, ship, tons[:, None, None]),
    ]
    rows, columns, values = np.hstack([np.reshape(np.broadcast_arrays(*term), (3, -1)) for term in terms])
    A = sp.coo_array((values, (rows.astype(np.int32), columns.astype(np.int32))))

    c = np.empty(A.shape[1])
    c[make], c[store], c[unmet] = rng.uniform(8, 12, (PRODUCTS, PLANTS)), 0.3, 40
    c[ship] = 15 * tons[:, None, None] * np.take_along_axis(distance, source, axis=1)
    upper = np.zeros(A.shape[0])
    upper[sales] = demand
    upper[plant] = np.einsum("tpm,p", demand, hours).sum() / plant.size * rng.uniform(0.9, 1.4, PLANTS)
    upper[lane] = 0.6 * np.einsum("tpm,p->m", demand, tons)[:, None] / MONTHS
    lower = upper.copy()
    lower[plant] = lower[lane] = -np.inf
    return LinearProgram(c, A, lower, upper)


def _numbered(*shapes: tuple[int, ...]) -> list[np.ndarray[tuple[int, ...], np.dtype[np.intp]]]:
    """Arrays of these shapes, which count on from one another."""
    starts = np.cumsum([0, *map(np.prod, shapes)])
    return [np.arange(starts[k], starts[k + 1]).reshape(shape) for k, shape in enumerate(shapes)]
