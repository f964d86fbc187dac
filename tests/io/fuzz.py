"""Feeds mutated files to the readers. Each must give an answer or a FormatError, and never crash or hang.

    make fuzz                                       # ten minutes, under AddressSanitizer and UBSan
    python -m tests.io.fuzz --seconds 60 --seed 7

A model that is read must also survive being written and read again. A matrix that is read must be
safe to start a game on. The file at fault stays on the disk.
"""

import argparse
import bz2
import collections
import faulthandler
import gzip
import io
import lzma
import os
import random
import re
import shutil
import tempfile
import time
import warnings
import zipfile
from pathlib import Path
from unittest import mock

import numpy as np
import scipy.sparse as sp

import pydualavg as pda
from pydualavg.io import source
from pydualavg.io.matrices import read_matrix
from tests.io.samples import BAKERY, BAKERY_LP, BAKERY_MPS, assert_same, varied_model

HANG_SECONDS = 20
SHARES = 0.5, 0.4, 0.1  # of models, matrices and solutions
WORDS = [
    *b"ROWS COLUMNS RHS RANGES BOUNDS ENDATA OBJSENSE OBJNAME MAX SOS 'MARKER' 'INTORG' N E UP BV".split(),
    *b"min st Bounds free Binary General End semi- <= >= = -> : [ ] ( ^ + - \\ $ * ~upper , ; { }".split(),
    *b"inf -inf nan null 1e308 1e20 1e999 1e-999 1D3 0 -0 . 1e 1e+ 2147483648 1e99999999999999999999".split(),
    *[b"", b" " * 9, b"\t", b"\n", b"\r", b'"', b"\xff\xfe", b"\xc3\xa9"],
    *[b"\x80" * 80, b"9" * 70, b"." + b"3" * 400],
    *b"pattern symmetric complex array % # <f8 |O True 99999 99999999999".split(),
]
MARKET = b"%%MatrixMarket matrix "
TEXT_MATRICES = [
    b'Round 2;;\n;left;"right"\nup;3;-1,5\ndown;-2;4\n',
    b",0,1\n0,3,-1.5\n1,-2,4\n",
    b"# payoffs\n3 -1.5 0\n-2\t4 1e3\n",
    MARKET + b"coordinate real general\n% a remark\n2 3 3\n1 1 3\n2 1 -2\n2 3 4.5\n",
    MARKET + b"coordinate pattern symmetric\n3 3 2\n2 1\n3 3\n",
    MARKET + b"array integer general\n2 2\n3\n-2\n1\n4\n",
    MARKET + b"array real skew-symmetric\n3 3\n1\n-2\n0.5\n",
]


def seeds(folder, data=None):
    """Lists of sound models and solutions: our own, and the small public ones if `data` has them."""
    for seed in range(3):
        for suffix in ("mps", "lp"):
            pda.write_model(varied_model(seed, 4, 5), folder / f"{seed}.{suffix}")
    conflict = BAKERY.replace(lower=[5, 0])
    for suffix in ("json", "csv"):
        pda.write_solution(conflict, pda.solve_lp(conflict), folder / f"answer.{suffix}")
    paths = [*folder.glob("[0-9].*"), *(data.glob("formats/*/*") if data else [])]
    models = [path.read_bytes() for path in sorted(paths) if path.stat().st_size < 5000]
    solutions = [path.read_bytes() for path in sorted(folder.glob("answer.*"))]
    return [BAKERY_MPS.encode(), BAKERY_LP.encode(), *models], solutions


def numpy_matrices():
    """A .npy file, and .npz files in each sparse layout."""
    A = np.array([[3, -1, 0], [-2, 0, 4.5]])
    layouts = sp.csr_array, sp.csc_array, sp.coo_array, sp.dia_array, sp.bsr_array
    for save, matrix in [(np.save, A), (np.savez, A), *((sp.save_npz, layout(A)) for layout in layouts)]:
        save(file := io.BytesIO(), matrix)
        yield file.getvalue()


def mutate(content, others, rng):
    pattern = rng.choice([rb"(?s).", rb"\S+|\s+", rb"\S+|\s+", rb".*\n|.+"])  # bytes, words or lines
    pieces = re.findall(pattern, content) or [b""]
    here, there = rng.randrange(len(pieces)), rng.randrange(len(pieces))
    match rng.randrange(12):
        case 0 | 1:
            del pieces[here]
        case 2:
            pieces[here], pieces[there] = pieces[there], pieces[here]
        case 3:
            pieces[here] = pieces[there]
        case 4:
            pieces[here] *= rng.choice([2, 2, 3, 100])
        case 5 | 6:
            pieces[here] = rng.choice(WORDS)
        case 7:
            pieces.insert(here, rng.choice(WORDS))
        case 8:
            pieces[here] = rng.randbytes(1)
        case 9 | 10:
            pieces.insert(here, rng.choice(re.findall(pattern, rng.choice(others))))
        case _:
            del pieces[here:]
    return b"".join(pieces)


def mutant(samples, rng):
    content = rng.choice(samples)
    for _ in range(rng.choice([1, 1, 2, 3, 6])):
        content = mutate(content, samples, rng)[:100_000]
    if rng.random() < 0.05:
        pack = rng.choice([gzip.compress, bz2.compress, lambda text: lzma.compress(text, preset=0)])
        content = mutate(pack(content), samples, rng) if rng.random() < 0.5 else pack(content)
    return content


def mutant_matrix(samples, rng):
    """An archive mostly has one member changed, since its checksum would catch a change from outside."""
    content = rng.choice(samples)
    if not content.startswith(b"PK") or rng.random() < 0.3:
        return mutant([content] * 30 + samples, rng)
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        victim = rng.choice(old.namelist())
        for name in old.namelist():
            member = bytearray(old.read(name))
            if name == victim and rng.random() < 0.5:
                member = mutate(bytes(member), samples, rng)
            elif name == victim:
                member[rng.randrange(member.index(b"\n") + 1, len(member))] = rng.choice([0, 1, 9, 127, 255])
            new.writestr(zipfile.ZipInfo(name), bytes(member))
    return file.getvalue()


def read_and_play(path):
    A = read_matrix(path).A
    if sum(A.shape) < 1000:
        try:
            pda.solve_game(A, max_iter=2)
        except ValueError as error:
            if not re.search(r"is -?(nan|inf)", str(error)):
                raise


def read_and_rewrite(path, rng):
    lp, copy_path = pda.read_model(path), path.with_name(rng.choice(["copy.mps", "copy.lp"]))
    try:
        pda.write_model(lp, copy_path)
        copy = pda.read_model(copy_path)
    except ValueError as error:
        if "MPS cannot hold" in str(error):
            return
        raise AssertionError("our own file is refused") from error
    assert_same(copy.replace(row_names=lp.row_names, column_names=lp.column_names), lp)


def fuzz(folder, seed, goes_on, data=None):
    """Try mutants while `goes_on(count)`, and count the outcomes."""
    rng, outcomes = random.Random(seed), collections.Counter()
    models, solutions = seeds(folder, data)
    matrices = [*TEXT_MATRICES, *numpy_matrices()]
    trials = {  # how a kind of file is made, and how it is read
        "models": (lambda: mutant(models, rng), lambda path: read_and_rewrite(path, rng)),
        "matrices": (lambda: mutant_matrix(matrices, rng), read_and_play),
        "solutions": (lambda: mutant(solutions, rng), lambda path: pda.read_solution(BAKERY, path)),
    }
    with warnings.catch_warnings(), mock.patch.object(os, "fsync", int), mock.patch.object(source, "BLOCK"):
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", pda.DualAvgWarning)
        while goes_on(outcomes.total()):
            source.BLOCK = rng.choice([16, 4096])  # in small blocks, reading past a line is a fault of memory
            [kind] = rng.choices(list(trials), SHARES)
            (make, read), path = trials[kind], folder / rng.choice(["mutant.mps", "mutant.lp"])
            for old in folder.iterdir():  # overwriting a file would wait for the disk
                old.unlink()
            path.write_bytes(make())
            try:
                read(path)
                outcomes[kind, "read"] += 1
            except pda.FormatError:
                outcomes[kind, "refused"] += 1
    return outcomes


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    folder, end = Path(tempfile.mkdtemp(prefix="fuzz-")), time.monotonic() + options.seconds
    print(f"seed {options.seed}; mutants are written to {folder}", flush=True)

    def goes_on(count):
        if count % 100 == 0:
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        return time.monotonic() < end

    outcomes = fuzz(folder, options.seed, goes_on, Path(os.environ.get("PYDUALAVG_DATA", "../shared/data")))
    shutil.rmtree(folder)
    counts = (f"{count:,} {kind} {outcome}" for (kind, outcome), count in sorted(outcomes.items()))
    print(*counts, "no faults", sep=", ")


if __name__ == "__main__":
    main()
