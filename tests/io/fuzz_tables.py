"""Mutated matrices and saved answers, for the loop in `fuzz.py`.

    python -m tests.io.fuzz_tables --seconds 60 --seed 7

A matrix that is read must be safe to start a game on.
"""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import pydualavg as pda
from pydualavg.io.matrices import read_matrix
from pydualavg.io.matrix_labels import CHOICES
from pydualavg.io.matrix_text import MatrixFile
from pydualavg.io.strategies import read_strategies
from tests.io.fuzz import main, mutant, mutate
from tests.io.samples import BAKERY

STORED = Path(__file__).with_name("stored")
MARKET = b"%%MatrixMarket matrix "
TEXT_MATRICES = [
    b'Round 2;;\n;left;"right"\nup;3;-1,5\ndown;-2;4\n',
    b",0,1\n0,3,-1.5\n1,-2,4\n",
    'Crop,2023,2024,Row min\n#1 seed,3,–1,-1\n"a\nb",1/2,4,0.5\nTotal,3.5,3,\n'.encode(),
    b"Strategy\t1\t2\n1\t1,500\t2,25\n2\t1D+02\t0\n",
    MARKET + b"coordinate integer skew-symmetric\n3 3 2\n2 1 1e3\n1 3 -4\n",
    MARKET + b"array real symmetric\n2 2\n1.5D+02\n+.5\n-7.\n",
    MARKET + b"coordinate real symmetric\n2 2 2\n1 1 1\n2 1 -2\n",
    b"# payoffs\n3 -1.5 0\n-2\t4 1e3\n",
    MARKET + b"coordinate real general\n% a remark\n2 3 3\n1 1 3\n2 1 -2\n2 3 4.5\n",
    MARKET + b"coordinate pattern symmetric\n3 3 2\n2 1\n3 3\n",
    MARKET + b"array integer general\n2 2\n3\n-2\n1\n4\n",
    MARKET + b"array real skew-symmetric\n3 3\n1\n-2\n0.5\n",
]


def numpy_matrices():
    """A .npy file, and .npz files in each sparse layout."""
    A = np.array([[3, -1, 0], [-2, 0, 4.5]])
    layouts = sp.csr_array, sp.csc_array, sp.coo_array, sp.dia_array, sp.bsr_array
    for save, matrix in [(np.save, A), (np.savez, A), *((sp.save_npz, layout(A)) for layout in layouts)]:
        save(file := io.BytesIO(), matrix)
        yield file.getvalue()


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


def read_and_play(path, rng):
    A = read_matrix(path, rng.choice([None] * 8 + list(CHOICES))).A
    if sum(A.shape) < 1000:
        try:
            pda.solve_game(A, max_iter=2)
        except ValueError as error:
            if not re.search(r"is -?(nan|inf)", str(error)):
                raise


def table_trials(folder, rng, data):
    conflict = BAKERY.replace(lower=[5, 0])
    for suffix in ("json", "csv"):
        pda.write_solution(conflict, pda.solve_lp(conflict), folder / f"answer.{suffix}")
    solutions = [path.read_bytes() for path in sorted(folder.glob("answer.*"))]
    solutions += [(STORED / "v1-names.csv").read_bytes(), b"Plan\nname;value\nbread;1,5\ncake;2\n"]
    strategies = [path.read_bytes() for path in sorted(STORED.glob("*-game.*"))]
    games = [MatrixFile(np.eye(2)), MatrixFile(np.ones((3, 2)), ["down", "up", "up"], ["left", "right"])]
    matrices = [*TEXT_MATRICES, *numpy_matrices()]
    return {
        "matrices": (lambda: mutant_matrix(matrices, rng), lambda path: read_and_play(path, rng)),
        "solutions": (lambda: mutant(solutions, rng), lambda path: pda.read_solution(BAKERY, path)),
        "strategies": (
            lambda: mutant(strategies, rng),
            lambda path: read_strategies(rng.choice(games), path),
        ),
    }


if __name__ == "__main__":
    main(table_trials)
