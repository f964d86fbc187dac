"""Times `read_model` beside HiGHS's reader on the large public LPs.

    python -m bench.reading
    python -m bench.reading --problems 'pds*' --forms mps lp
    python -m bench.reading --write               # the writers, in place of the readers
    python -m bench.reading --scale               # a generated LP at two sizes, ten times apart

Each model is read as plain MPS, as gzip, and as CPLEX LP from `write_model`. HiGHS does not read bzip2 or xz.
Times are the least CPU time of the repeats, on one thread.
"""

import argparse
import bz2
import fnmatch
import functools
import gzip
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean

import highspy

import pydualavg as pda
from bench import DATA
from bench.generators import multicommodity_flow

FORMS = ("mps", "mps.gz", "lp")


def read_with_highs(path: Path) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS cannot read {path}")
    return highs


def readers(path: Path) -> list[Callable[[], object]]:
    return [functools.partial(read, path) for read in (pda.read_model, read_with_highs)]


def writers(path: Path, target: Path) -> list[Callable[[], object]]:
    ours = functools.partial(pda.write_model, pda.read_model(path), target)
    return [ours, functools.partial(read_with_highs(path).writeModel, str(target))]


def least_seconds(read: Callable[[], object], repeats: int) -> float:
    def once() -> float:
        started = time.process_time()
        read()
        return time.process_time() - started

    return min(once() for _ in range(repeats))


def converted(source: Path, form: str, folder: Path) -> Path:
    path = folder / f"model.{form}"
    if source.name.endswith(form):
        return source
    if form == "lp":
        pda.write_model(pda.read_model(source), path)
    else:
        text = (bz2 if source.suffix == ".bz2" else gzip).decompress(source.read_bytes())
        path.write_bytes(gzip.compress(text, 6) if form == "mps.gz" else text)
    return path


def scale(forms: list[str], repeats: int) -> None:
    """Memory is the peak that Python traces, which leaves out the two hash tables of names."""
    print(f"{'form':8}{'nonzeros':>12}{'ns each':>9}{'bytes each':>12}")
    for form in forms:
        for size in (500_000, 5_000_000):
            lp = pda.LinearProgram(*multicommodity_flow(size))
            with tempfile.TemporaryDirectory() as folder:
                pda.write_model(lp, path := Path(folder, f"model.{form}"))
                seconds = least_seconds(functools.partial(pda.read_model, path), repeats)
                tracemalloc.start()
                pda.read_model(path)
                peak = tracemalloc.get_traced_memory()[1]
                tracemalloc.stop()
            print(f"{form:8}{lp.A.nnz:12,}{1e9 * seconds / lp.A.nnz:9.0f}{peak / lp.A.nnz:12.0f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--problems", nargs="+", default=["*"], metavar="PATTERN")
    parser.add_argument("--forms", nargs="+", default=FORMS, choices=FORMS)
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--write", action="store_true")
    parser.add_argument("--scale", action="store_true")
    options = parser.parse_args()
    if options.scale:
        return scale(options.forms, options.repeats)
    if options.write:  # HiGHS does not pack
        options.forms = [form for form in options.forms if form != "mps.gz"]
    sources = {path.name.split(".")[0]: path for path in sorted(DATA.glob("lp/large/*.mps.*"))}
    names = [
        name for name in sources if any(fnmatch.fnmatchcase(name, wanted) for wanted in options.problems)
    ]
    if not names:
        raise SystemExit(f"no such LPs in {DATA}: set PYDUALAVG_DATA")
    warnings.simplefilter("ignore", pda.DualAvgWarning)

    for form in options.forms:
        print(f"\n{form:20}{'ours, s':>9}{'HiGHS, s':>10}{'ratio':>7}")
        times = []
        for name in names:
            with tempfile.TemporaryDirectory() as folder:
                path = converted(sources[name], "mps" if options.write else form, Path(folder))
                pair = writers(path, Path(folder, f"copy.{form}")) if options.write else readers(path)
                ours, theirs = (least_seconds(work, options.repeats) for work in pair)
            times.append((ours, theirs))
            print(f"{name:20}{ours:9.3f}{theirs:10.3f}{theirs / ours:7.2f}", flush=True)
        ours, theirs = map(geometric_mean, zip(*times, strict=True))
        print(f"{'geometric mean':20}{ours:9.3f}{theirs:10.3f}{theirs / ours:7.2f}")
        print(f"{'least':39}{min(theirs / ours for ours, theirs in times):7.2f}")


if __name__ == "__main__":
    main()
