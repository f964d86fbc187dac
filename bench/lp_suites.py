"""The sets of LPs, and the terms on which each is run."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pydualavg.comparison.rows import Row, read_rows

OURS = "pydualavg"
FIRST_ORDER = ("ortools-pdlp", "highs-pdlp", "highs-hipdlp", "scs")
# Simplex and interior point. IPX is seldom far from the fastest, so with `--fastest` it sets the first limit.
EXACT = ("highs-ipx", "clp", "highs-simplex", "highs-hipo", "glop")
CUTOFF = "cutoff"  # the status of a peer that was stopped at another's time


class Suite(NamedTuple):
    name: str
    label: str
    folder: str
    tol: float
    time_limit: float
    solvers: tuple[str, ...]
    looser: str | None = None  # the suite with the same LPs and limit at a looser tolerance
    threads: int = 1

    def under(self, time_limit: float | None, threads: int) -> "Suite":
        """On other terms it has another name, so that times taken on different terms never meet."""
        limit = self.time_limit if time_limit is None else time_limit
        suffix = f"-{limit:g}s" if limit != self.time_limit else ""
        suffix += f"-{threads}threads" if threads != self.threads else ""
        return self._replace(name=self.name + suffix, time_limit=limit, threads=threads)

    @property
    def title(self) -> str:
        return f"{self.label} at {self.tol:.0e}, {self.time_limit:g} s each".replace("e-0", "e-")

    def files(self, data: Path) -> dict[str, Path]:
        paths = sorted((data / "lp" / self.folder).glob("*.mps*"))
        return {path.name.partition(".mps")[0]: path for path in paths}

    def optima(self, data: Path) -> dict[str, float]:
        table = data / "lp" / self.folder / "optima.tsv"
        if not table.exists():
            return {}
        with table.open(newline="") as file:
            return {line["name"]: float(line["objective"]) for line in csv.DictReader(file, delimiter="\t")}

    def csv(self, results: Path) -> Path:
        return results / f"{self.name}.csv"

    def rows(self, results: Path) -> list[Row]:
        """The latest row of each solver on each LP."""
        if not self.csv(results).exists():
            return []
        with self.csv(results).open(newline="") as file:
            return list({(row.problem, row.solver): row for row in read_rows(file)}.values())


def fastest_peer(rows: Iterable[Row]) -> Row | None:
    """Of one LP's rows, that of the fastest peer that solves it."""
    solved = [row for row in rows if row.solved and row.solver != OURS]
    return min(solved, key=lambda row: row.seconds, default=None)


def fastest_exact(rows: Iterable[Row]) -> Row | None:
    return fastest_peer(row for row in rows if is_exact(row.solver))


def is_exact(solver: str) -> bool:
    return solver in (*EXACT, "highs-ipm")


SUITES = {
    suite.name: suite
    for suite in (
        Suite("large", "Large LPs", "large", 1e-4, 30, (OURS, *EXACT, *FIRST_ORDER)),
        Suite("netlib", "Netlib", "netlib", 1e-6, 10, (OURS, *EXACT, *FIRST_ORDER, "scs-qdldl")),
        Suite("tight", "Large LPs", "large", 1e-8, 30, (OURS, *EXACT), looser="large"),
        Suite("netlib-tight", "Netlib", "netlib", 1e-9, 10, (OURS, *EXACT), looser="netlib"),
        Suite("hard", "Hard LPs", "hard", 1e-6, 30, (OURS, *EXACT)),
    )
}
