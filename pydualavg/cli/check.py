"""Check a solution, from any solver, against its model."""

import argparse
import dataclasses
from collections.abc import Iterator

from pydualavg.cli.answer import claim_of, describe_check, describe_figures, describe_model, size_of
from pydualavg.cli.options import add_json, add_tolerances
from pydualavg.cli.output import Exit, print_json, print_table, say
from pydualavg.cli.rays import describe_ray, heaviest_in
from pydualavg.io.models import read_model
from pydualavg.io.names import names_of
from pydualavg.io.solution_json import scalar_fields
from pydualavg.io.solutions import load_solution
from pydualavg.lp.check import Report, check
from pydualavg.lp.model import LinearProgram


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="MPS or CPLEX LP, plain or packed")
    parser.add_argument("solution", metavar="SOLUTION", help="JSON or CSV, as `solve --output` writes it")
    add_tolerances(parser)
    parser.add_argument("--relax", action="store_true", help="treat integer columns as continuous")
    add_json(parser)


def run(options: argparse.Namespace) -> Exit:
    lp = read_model(options.model)
    saved = load_solution(lp, options.solution)
    x, y, ray = saved.x, saved.y, saved.ray
    if saved.missing:
        note = "rows or columns have no value, and take 0 or the bound nearest to it"
        say("warning", f"{saved.missing:,} {note}")
    report = check(lp, x, y, ray, tol=options.tol, feasibility=options.feasibility, relax=options.relax)
    if saved.unknown:  # what was checked is not what the file says
        say("warning", _describe_unknown(lp, saved.unknown))
        report = dataclasses.replace(report, ok=False)
    kind = "feasible" if y is None else "dual feasible" if x is None else "optimal"
    if options.json:
        extras = {"claim": ray.kind if ray else kind, "unknown_names": len(saved.unknown)}
        print_json(scalar_fields(report) | size_of(lp) | extras)
    else:
        print_table([describe_model(lp, options.relax), *([] if ray else describe_figures(report))])
        print_table(_describe_faults(report, saved.unknown))
        print_table([describe_check(report, claim_of(ray, options, kind))])
        print_table(describe_ray(ray, heaviest_in(lp, ray)) if ray and report.ok else [])
    return Exit.SUCCESS if report.ok else Exit.UNSOLVED


def _describe_faults(report: Report, unknown: list[str]) -> Iterator[tuple[str, str]]:
    if report.max_fraction > 0:
        advice = "" if report.ok else "; --relax checks the relaxation"
        yield "max fraction", f"{report.max_fraction:.2e} in an integer column{advice}"
    if unknown:
        yield "unknown names", f"{len(unknown):,}, the first {unknown[0]!r}"


def _describe_unknown(lp: LinearProgram, unknown: list[str]) -> str:
    rows, columns = names_of(lp)
    alike = next((name for name in (*columns, *rows) if name.casefold() == unknown[0].casefold()), unknown[0])
    hint = "" if alike == unknown[0] else f", but has {alike!r}"
    return f"the solution cannot pass: the model lacks {unknown[0]!r}{hint}"
