import importlib.util

import pytest

from tests.distributed import ranks


@pytest.fixture(scope="session")
def mpiexec():
    """Runs Python on some ranks, to its end."""
    if not (ranks.MPIEXEC and importlib.util.find_spec("mpi4py")):
        pytest.skip("needs mpi4py and mpiexec")
    return lambda count, *arguments, cwd=None: ranks.finish(
        ranks.start(count, *arguments, cwd=cwd), timeout=240
    )
