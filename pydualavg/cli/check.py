"""Check a solution, from any solver, against its model."""

import argparse

from pydualavg.cli.answer import claim_of, describe_check, describe_figures, describe_model, size_of
from pydualavg.cli.options import add_json, add_tolerances
from pydualavg.cli.output import Exit, print_json, print_table, say
from pydualavg.cli.rays import describe_ray, heaviest_in
from pydualavg.io.models import read_model
from pydualavg.io.solution_json import scalar_fields
from pydualavg.io.solutions import load_solution
from pydualavg.lp.check import check


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="MPS or CPLEX LP, plain or packed")
    parser.add_argument("solution", metavar="SOLUTION", help="JSON or CSV, as `solve --output` writes it")
    add_tolerances(parser)
    add_json(parser)


def run(options: argparse.Namespace) -> Exit:
    lp = read_model(options.model)
    x, y, ray, missing = load_solution(lp, options.solution)
    if missing:
        say("warning", f"{missing:,} rows or columns have no value, and take 0 or the bound nearest to it")
    report = check(lp, x, y, ray, tol=options.tol, feasibility=options.feasibility)
    kind = "feasible" if y is None else "dual feasible" if x is None else "optimal"
    if options.json:
        print_json(scalar_fields(report) | size_of(lp) | {"claim": ray.kind if ray else kind})
    else:
        print_table([describe_model(lp), *([] if ray else describe_figures(report))])
        print_table([describe_check(report, claim_of(ray, options, kind))])
        print_table(describe_ray(ray, heaviest_in(lp, ray)) if ray and report.ok else [])
    return Exit.SUCCESS if report.ok else Exit.UNSOLVED
