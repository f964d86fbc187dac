"""The sets of LPs, and the terms on which each is run."""

from pathlib import Path
from typing import NamedTuple

from pydualavg.comparison.rows import Row, read_rows

OURS = "pydualavg"
FIRST_ORDER = ("ortools-pdlp", "highs-pdlp", "highs-hipdlp", "scs")
EXACT = ("highs-ipm", "highs-simplex")


class Suite(NamedTuple):
    name: str
    label: str
    folder: str
    tol: float
    time_limit: float
    solvers: tuple[str, ...]
    looser: str | None = None  # the suite with the same LPs and limit at a looser tolerance

    @property
    def title(self) -> str:
        return f"{self.label} at {self.tol:.0e}, {self.time_limit:g} s each".replace("e-0", "e-")

    def files(self, data: Path) -> dict[str, Path]:
        paths = sorted((data / "lp" / self.folder).glob("*.mps*"))
        return {path.name.partition(".mps")[0]: path for path in paths}

    def csv(self, results: Path) -> Path:
        return results / f"{self.name}.csv"

    def rows(self, results: Path) -> list[Row]:
        if not self.csv(results).exists():
            return []
        with self.csv(results).open(newline="") as file:
            return read_rows(file)


SUITES = {
    suite.name: suite
    for suite in (
        Suite("large", "Large LPs", "large", 1e-4, 30, (OURS, *FIRST_ORDER, *EXACT)),
        Suite("netlib", "Netlib", "netlib", 1e-6, 10, (OURS, *FIRST_ORDER, "scs-qdldl", *EXACT)),
        Suite("tight", "Large LPs", "large", 1e-8, 30, (OURS, *EXACT), looser="large"),
    )
}
