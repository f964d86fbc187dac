from pydualavg._cpu.dense_products cimport DenseProducts
from pydualavg._cpu.sides cimport SideKernels
from pydualavg._cpu.sparse cimport SparseKernels
from pydualavg._cpu.vector_kernels cimport VectorKernels


cdef extern from "kernels_api.h" nogil:
    enum:
        LANES

    ctypedef struct Kernels:
        const char* name
        const VectorKernels* vector
        const DenseProducts* dense
        const SideKernels* sides
        const SparseKernels* sparse


# A member of a team. It takes the shards that fall to `rank` of `size`, and writes one partial sum for
# each shard. Shards depend on the data alone, so the bits do not depend on the size of the team.
ctypedef void (*Worker)(void* context, int rank, int size) noexcept nogil

cdef const Kernels* kernels() noexcept nogil
cdef void run_team(int threads, Worker worker, void* context) noexcept nogil
cdef void barrier(int size) noexcept nogil
