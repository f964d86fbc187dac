"""Checks the answer to an LP afresh, and prints it."""

import argparse
import math
from typing import Any

import numpy as np

from pydualavg.cli.output import Exit, exit_status, print_json, print_table
from pydualavg.cli.rays import describe_ray, heaviest_in
from pydualavg.io.solution_json import scalar_fields
from pydualavg.lp.check import Report, check
from pydualavg.lp.form import MinimizationForm
from pydualavg.lp.model import LinearProgram
from pydualavg.lp.result import LPResult
from pydualavg.run.result import Status
from pydualavg.saddle.certificates import Ray


def size_of(lp: LinearProgram) -> dict[str, int]:
    return {"rows": lp.shape[0], "columns": lp.shape[1], "nonzeros": getattr(lp.A, "nnz", 0)}


def describe_model(lp: LinearProgram, relax: bool = True) -> tuple[str, str]:
    return describe_size(size_of(lp), lp.maximize, int(np.count_nonzero(lp.integer)) if relax else 0)


def describe_size(size: dict[str, int], maximize: bool, relaxed: int = 0) -> tuple[str, str]:
    words = ["maximize" if maximize else "minimize", *(f"{n:,} {what}" for what, n in size.items())]
    if relaxed:
        words.append(f"{relaxed:,} integer columns relaxed")
    return "model", ", ".join(words)


def describe_figures(report: Report) -> list[tuple[str, str]]:
    figures = [
        ("objective", report.objective, ".10g"),
        ("dual objective", report.dual_objective, ".10g"),
        ("proven bound", report.bound, ".10g"),
        ("error", report.error, ".2e"),
        ("max violation", report.max_violation, ".2e"),
    ]
    return [(label, format(value, style)) for label, value, style in figures if math.isfinite(value)]


def describe_check(report: Report, claim: str) -> tuple[str, str]:
    return "check", f"passed: {claim}" if report.ok else f"not passed: not shown to be {claim}"


def claim_of(ray: Ray | None, options: argparse.Namespace, kind: str = "optimal") -> str:
    if ray is not None:
        return f"{ray.kind}, by a ray"
    limit = "" if options.feasibility is None else f" and feasibility {options.feasibility:g}"
    return f"{kind} at tol {options.tol:g}{limit}"


def print_answer(lp: LinearProgram, result: LPResult, options: argparse.Namespace) -> Exit:
    heaviest = [] if result.ray is None else heaviest_in(lp, result.ray)
    report = recheck(lp, result, options)
    print_checked(describe_model(lp), size_of(lp), result, report, heaviest, options)
    return checked_status(result, report)


def recheck(lp: LinearProgram, result: LPResult, options: argparse.Namespace) -> Report:
    """The figures of a point are those that `check` finds, not the solver's own."""
    if MinimizationForm(lp).communicator.any(
        not (np.isfinite(result.x).all() and np.isfinite(result.y).all())
    ):
        return Report(ok=False, bound=math.nan, error=math.nan)
    terms = {"tol": options.tol, "feasibility": options.feasibility}
    return check(lp, result.x, result.y, result.ray, relax=True, **terms)  # a solve is of the relaxation


def print_checked(
    model: tuple[str, str],
    size: dict[str, int],
    result: LPResult,
    report: Report,
    heaviest: list[dict[str, Any]],
    options: argparse.Namespace,
) -> None:
    if options.json:
        extras: dict[str, Any] = {"success": result.success, "checked": report.ok}
        if heaviest:
            extras["ray"] = heaviest
        print_json(scalar_fields(result) | size | extras)
    else:
        words = dict.fromkeys(filter(None, (result.status, result.message)))  # each said once
        print_table([model, ("status", ": ".join(words))])
        print_table([] if result.ray else describe_figures(report))
        print_table([("iterations", f"{result.iterations:,}"), ("seconds", f"{result.seconds:.3g}")])
        print_table([describe_check(report, claim_of(result.ray, options))])
        print_table(describe_ray(result.ray, heaviest))


def checked_status(result: LPResult, report: Report) -> Exit:
    unproven = not report.ok and result.status is not Status.COMPLETED
    return Exit.UNSOLVED if unproven else exit_status(result)
