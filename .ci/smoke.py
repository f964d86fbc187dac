"""Checks an installed pydualavg: that it solves an LP and ships its types.

With --serial it must lack OpenMP, and with --portable it must have chosen no vector instructions.
"""

import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import numpy as np

import pydualavg as pda
from pydualavg._cpu import runtime

installed, checkout = Path(pda.__file__).parent, Path(__file__).resolve().parents[1] / "pydualavg"
assert installed != checkout, "this is the checkout, not an installed copy"

lp = pda.LinearProgram([5, 4], [[2, 1], [1, 3]], -np.inf, [8, 9], maximize=True)
result = pda.solve_lp(lp, threads=2)
assert result.status == "optimal", result
np.testing.assert_allclose([result.objective, *result.x, *result.y], [23, 3, 2, 2.2, 0.6], rtol=1e-4)

assert (installed / "py.typed").exists()
for source in checkout.rglob("*.pyx"):
    module = installed / source.relative_to(checkout)
    assert module.with_suffix(".pyi").exists(), f"no stub for {source.name}"
    assert any(module.with_suffix(suffix).exists() for suffix in EXTENSION_SUFFIXES), (
        f"{source.name} is not built"
    )

if "--serial" in sys.argv:
    assert not runtime.has_openmp()
if "--portable" in sys.argv:
    assert runtime.simd() == "base"
