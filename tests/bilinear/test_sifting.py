"""Working sets on a gap: the engine leaves coordinates out, and its errors stay those of the whole."""

import numpy as np
import pytest
import scipy.sparse as sp

from pydualavg import Ball, Box, L1Ball, Product, Simplex
from pydualavg.bilinear import sifting
from pydualavg.bilinear.gap import Form, GapYardstick
from pydualavg.bilinear.operators import DenseOperator, make_operator, no_pause
from pydualavg.bilinear.regions import Region

DUALS = [
    Simplex(900),
    L1Ball(900, 2, 0.01),
    Box(-1, 0.5, 900),
    Product(Simplex(400), Box(0, 0, 100), Ball(20, 1), L1Ball(380, 1)),
]


@pytest.mark.parametrize("Y", DUALS, ids=repr)
@pytest.mark.parametrize("dense", [True, False])
@pytest.mark.parametrize("reach", [0, sifting.REACH])
def test_a_part_solves_the_whole(Y, dense, reach, monkeypatch):
    """With no reach, coordinates that were left out must come back."""
    for name, value in {"BUILD_WORK": 0, "LEAST_SPARE": 2, "REACH": reach}.items():
        monkeypatch.setattr(sifting, name, value)
    rng, X = np.random.default_rng(0), Product(Box(-1, 1, 20), Simplex(60))
    K = rng.normal(size=(900, 80)) * (rng.random((900, 80)) < 0.2)
    c, b = rng.normal(size=80), rng.normal(size=900)
    operator = DenseOperator(K, 0, 1) if dense else make_operator(sp.csr_array(K))
    yardstick = GapYardstick(Form(Region(X), Region(Y), c, b), relative=False)
    engine = sifting.SiftingEngine(yardstick, operator, (X.x0, Y.x0), 1, no_pause)
    least = 900
    while engine.errors.error > 1e-8:
        assert engine.iterations < 30_000
        if engine.advance(100):
            x, y = engine.point()
            of_x, of_y = b - K @ x, c - y @ K
            gap = c @ x + of_x @ Y.argmax(of_x) - b @ y - of_y @ X.argmax(-of_y)
            assert engine.errors.error == pytest.approx(gap, abs=1e-10)
            least = min(least, engine.saddle.sweep.y.size)
    assert least < 300
