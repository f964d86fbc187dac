"""Turns a suite's CSV into Markdown tables and a performance profile."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bench.lp_suites import CUTOFF, OURS, Suite, fastest_exact, fastest_peer
from pydualavg.comparison.report import Standings, geometric_mean, markdown, significant
from pydualavg.comparison.rows import Row

FASTEST = "fastest peer"
SHIFT_SECONDS = 10.0  # as in Mittelmann's benchmarks
FLOOR_SECONDS = 0.01  # in the worst loss, a shorter time counts as this


def write_report(suite: Suite, results: Path, data: Path) -> str:
    """Write SUITE.md and SUITE.png beside the CSV, and return the summary."""
    rows = sorted(suite.rows(results), key=lambda row: row.solver != OURS)
    standings = Standings(rows, suite.time_limit)
    if not standings.problems:
        return f"### {suite.title}\n\nNo LP has a row from every solver yet."
    parts = [f"### {suite.title}", summary(standings, suite.time_limit)]
    if left_out := len({row.problem for row in rows}) - len(standings.problems):
        parts.append(f"Left out, as not every solver has run them: {left_out} LPs.")
    if standings.solvers[0] == OURS:
        parts.append(audit(standings.grid, suite, data))
    if carried := sum(row.tries == 0 for line in standings.grid for row in line):
        parts.append(f"Time-outs of peers carried over from the looser tolerance, not run: {carried}.")
    text = "\n\n".join(parts)
    (results / f"{suite.name}.md").write_text(f"{text}\n\nSeconds on each LP:\n\n{standings.times()}\n")

    # A peer that was cut off has no times of its own to draw.
    columns = with_fastest(standings, suite.time_limit)
    whole = [row for column in zip(*columns.grid, strict=True) if not is_cut_off(column) for row in column]
    figure = Figure(figsize=(7, 4), layout="constrained")
    Standings(whole, suite.time_limit).profile(figure.subplots()).set_title(suite.title)
    figure.savefig(results / f"{suite.name}.png", dpi=110)
    return text


def with_fastest(standings: Standings, time_limit: float) -> Standings:
    """With one more solver, next after ours: the fastest peer on each LP."""
    rows = []
    for line in standings.grid:
        rows += [row for row in line if row.solver == OURS]
        if peers := [row for row in line if row.solver != OURS]:
            rows += [(fastest_peer(peers) or peers[0])._replace(solver=FASTEST), *peers]
    return Standings(rows, time_limit)


def is_cut_off(column: tuple[Row, ...]) -> bool:
    return any(row.status == CUTOFF for row in column)


def summary(standings: Standings, time_limit: float) -> str:
    """A line for each solver. Where ours has run, each of the others is set against it."""
    winners = [row.solver for row in map(fastest_peer, standings.grid) if row]
    table = with_fastest(standings, time_limit)
    header = ["solver", "solved", "fastest peer on", "mean, s", "shifted mean, s"]
    if OURS in table.solvers:
        header += ["speed-up", "shifted speed-up", "losses", "worst loss"]
    lines = []
    for index, column in enumerate(zip(*table.grid, strict=True)):
        solver, seconds = table.solvers[index], table.charged[:, index]
        wins = "" if solver in (OURS, FASTEST) else str(winners.count(solver))
        if is_cut_off(column):
            line = [solver, "cut off", wins]
        else:
            solved = f"{table.solved[:, index].sum()} of {len(column)}"
            line = [solver, solved, wins, *map(two_digits, means(seconds))]
            if OURS in table.solvers and solver != OURS:
                line += against(table.charged[:, 0], seconds, table.problems)
        lines.append(line + [""] * (len(header) - len(line)))
    return markdown(header, lines)


def means(seconds: np.ndarray) -> np.ndarray:
    """The geometric mean, plain and shifted."""
    return np.array([geometric_mean(seconds), geometric_mean(seconds + SHIFT_SECONDS) - SHIFT_SECONDS])


def against(ours: np.ndarray, theirs: np.ndarray, problems: list[str]) -> list[str]:
    """Our speed-up by each mean, the number of LPs that we lose, and the worst loss."""
    losses = np.maximum(ours, FLOOR_SECONDS) / np.maximum(theirs, FLOOR_SECONDS)
    worst = f"{two_digits(losses.max())} ({problems[losses.argmax()]})" if losses.max() > 1 else "none"
    return [*map(two_digits, means(theirs) / means(ours)), str((ours > theirs).sum()), worst]


def two_digits(number: float) -> str:
    return significant(float(f"{number:.2g}"))


def audit(grid: list[list[Row]], suite: Suite, data: Path) -> str:
    """Our iterations, every `optimal` of ours that the scorer rejects, and the objective furthest off."""
    ours = [line[0] for line in grid]
    mean = geometric_mean([max(row.iterations, 1) for row in ours if row.iterations is not None])
    claims = [row for row in ours if row.status == "optimal"]
    rejected = [f"{row.problem} ({row.error:.1e})" for row in claims if row.error > suite.tol]
    lines = [
        f"Iterations of {OURS}, geometric mean: {mean:,.0f}.",
        f"Its `optimal` answers that the scorer rejects: {', '.join(rejected) or 'none'}.",
    ]
    known = suite.optima(data)
    optima = known or {row.problem: row.objective for row in map(fastest_exact, grid) if row}
    misses = {
        row.problem: abs(row.objective - optima[row.problem]) / (1 + abs(optima[row.problem]))
        for row in claims
        if row.problem in optima
    }
    if misses:
        name = max(misses, key=misses.__getitem__)
        reference = "the known optimum" if known else "that of the fastest exact peer"
        lines.append(f"Its objective furthest from {reference}: {name} ({misses[name]:.1e}).")
    return "\n".join(lines)
