"""Turns a suite's CSV into Markdown tables and a performance profile."""

import csv
from pathlib import Path

from matplotlib.figure import Figure

from bench.lp_suites import OURS, Suite
from pydualavg.comparison.report import Standings, geometric_mean
from pydualavg.comparison.rows import Row

OBJECTIVE_TOLERANCE = 1e-4


def write_report(suite: Suite, results: Path, data: Path) -> str:
    """Write SUITE.md and SUITE.png beside the CSV, and return the summary."""
    rows = sorted(suite.rows(results), key=lambda row: row.solver != OURS)
    standings = Standings(rows, suite.time_limit)
    if not standings.problems:
        return f"### {suite.title}\n\nNo LP has a row from every solver yet."
    parts = [f"### {suite.title}", standings.summary()]
    if left_out := len({row.problem for row in rows}) - len(standings.problems):
        parts.append(f"Left out, as not every solver has run them: {left_out} LPs.")
    if standings.solvers[0] == OURS:
        parts.append(audit([line[0] for line in standings.grid], suite, data))
    if carried := sum(row.tries == 0 for line in standings.grid for row in line):
        parts.append(f"Time-outs of peers carried over from the looser tolerance, not run: {carried}.")
    summary = "\n\n".join(parts)
    (results / f"{suite.name}.md").write_text(f"{summary}\n\nSeconds on each LP:\n\n{standings.times()}\n")

    figure = Figure(figsize=(7, 4), layout="constrained")
    standings.profile(figure.subplots()).set_title(suite.title)
    figure.savefig(results / f"{suite.name}.png", dpi=110)
    return summary


def audit(ours: list[Row], suite: Suite, data: Path) -> str:
    """Our iterations, and every `optimal` of ours that the scorer or the known optimum contradicts."""
    mean = geometric_mean([max(row.iterations, 1) for row in ours if row.iterations is not None])
    claims = [row for row in ours if row.status == "optimal"]
    rejected = [f"{row.problem} ({row.error:.1e})" for row in claims if row.error > suite.tol]
    lines = [
        f"Iterations of {OURS}, geometric mean: {mean:,.0f}.",
        f"Its `optimal` answers that the scorer rejects: {', '.join(rejected) or 'none'}.",
    ]
    table = data / "lp" / suite.folder / "optima.tsv"
    if table.exists():
        with table.open(newline="") as file:
            optima = {line["name"]: float(line["objective"]) for line in csv.DictReader(file, delimiter="\t")}
        misses = {
            r.problem: abs(r.objective - optima[r.problem]) / (1 + abs(optima[r.problem])) for r in claims
        }
        wrong = [f"{name} ({miss:.1e})" for name, miss in misses.items() if not miss <= OBJECTIVE_TOLERANCE]
        lines.append(
            f"Those whose objective is off the known optimum by over 1e-4: {', '.join(wrong) or 'none'}"
            f" (the furthest is {max(misses.values(), default=0):.1e})."
        )
    return "\n".join(lines)
