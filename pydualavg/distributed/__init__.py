"""LPs larger than one machine, over MPI. All but `split` needs mpi4py, and is called by all ranks."""

from pydualavg.distributed.model import DistributedLP, build, read
from pydualavg.distributed.result import DistributedResult
from pydualavg.distributed.shards import split
from pydualavg.distributed.solve import solve_lp

__all__ = ["DistributedLP", "DistributedResult", "build", "read", "solve_lp", "split"]
