import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

from pydualavg._cpu import runtime

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture
def ctrl_c():
    """Lets SIGINT raise KeyboardInterrupt. A job that a shell starts in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def data():
    """The folder of public test data."""
    folder = Path(os.environ.get("PYDUALAVG_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no public data in {folder}: set PYDUALAVG_DATA")
    return folder.resolve()


@pytest.fixture(params=runtime.usable_simd())
def simd(request):
    """Runs a test once for each instruction set of this CPU."""
    before = runtime.simd()
    runtime.use_simd(request.param)
    yield request.param
    runtime.use_simd(before)
