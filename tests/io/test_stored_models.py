"""Model files that release 315369d wrote. `v1-model.json` holds the model as that release read them."""

import json
from pathlib import Path

import pytest

from pydualavg import LinearProgram, read_model
from tests.io.samples import assert_same

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_a_stored_model_with_odd_names_opens(suffix):
    stored = json.loads((STORED / "v1-model.json").read_text())
    expected = LinearProgram(**stored["numbers"], **stored[suffix])
    assert_same(read_model(STORED / f"v1-model.{suffix}"), expected)
