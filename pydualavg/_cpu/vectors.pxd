"""Operations on dense vectors, vectorised, and threaded when long. `out` may be one of the inputs."""

from libc.math cimport INFINITY, sqrt

from pydualavg._cpu.runtime cimport LANES, kernels, run_team
from pydualavg._cpu.vector_kernels cimport Operands, Sweep


# A length, and the threads that may work on vectors of that length.
ctypedef struct Span:
    Py_ssize_t n
    int threads

cdef enum:
    SHORTEST_SHARD = 32768
    MOST_SHARDS = 64

ctypedef struct Sharded:
    Sweep sweep
    const Operands* operands
    Py_ssize_t n
    Py_ssize_t shards
    double totals[MOST_SHARDS]


cdef inline void sweep_shards(void* context, int rank, int size) noexcept nogil:
    cdef Sharded* job = <Sharded*>context
    cdef Py_ssize_t shard, length = (job.n // (job.shards * LANES) + 1) * LANES
    for shard in range(job.shards * rank // size, job.shards * (rank + 1) // size):
        job.totals[shard] = job.sweep(job.operands, shard * length, min(job.n, (shard + 1) * length))


cdef inline double run(Span span, Sweep sweep, Operands operands, bint maximum) noexcept nogil:
    if span.n < 2 * SHORTEST_SHARD:
        return sweep(&operands, 0, span.n)
    cdef Sharded job
    job.sweep, job.operands, job.n = sweep, &operands, span.n
    job.shards = min(span.n // SHORTEST_SHARD, <Py_ssize_t>MOST_SHARDS)
    run_team(min(span.threads, job.shards), sweep_shards, &job)
    cdef double total = job.totals[0]
    cdef Py_ssize_t shard
    for shard in range(1, job.shards):
        total = max(total, job.totals[shard]) if maximum else total + job.totals[shard]
    return total


cdef inline double inner(Span span, const double* a, const double* b) noexcept nogil:
    return run(span, kernels().vector.inner, Operands(NULL, a, b, NULL, NULL, 0, 0), False)


cdef inline double inner_from(
    Span span, const double* a, const double* b, const double* origin
) noexcept nogil:
    """<a, b - origin>"""
    return run(span, kernels().vector.inner_from, Operands(NULL, a, b, origin, NULL, 0, 0), False)


cdef inline double largest(Span span, const double* a) noexcept nogil:
    return run(span, kernels().vector.largest, Operands(NULL, a, NULL, NULL, NULL, 0, 0), True)


cdef inline double largest_size(Span span, const double* a) noexcept nogil:
    return run(span, kernels().vector.largest_size, Operands(NULL, a, NULL, NULL, NULL, 0, 0), True)


cdef inline double length(Span span, const double* a) noexcept nogil:
    """The Euclidean norm, also where the squares overflow or vanish."""
    cdef double unit, squares = inner(span, a, a)
    if 1e-280 < squares < INFINITY or squares != squares:
        return sqrt(squares)
    unit, squares = largest_size(span, a), 0
    if unit == 0 or unit == INFINITY:
        return unit
    cdef Py_ssize_t i
    for i in range(span.n):
        squares += (a[i] / unit) * (a[i] / unit)
    return unit * sqrt(squares)


cdef inline void scale(Span span, double factor, const double* a, double* out) noexcept nogil:
    run(span, kernels().vector.scale, Operands(out, a, NULL, NULL, NULL, factor, 0), False)


cdef inline void combine(
    Span span, const double* a, double factor, const double* b, double* out
) noexcept nogil:
    """out = a + factor b"""
    run(span, kernels().vector.combine, Operands(out, a, b, NULL, NULL, factor, 0), False)


cdef inline void combine_within(
    Span span, const double* a, double factor, const double* b, const double* lower, const double* upper,
    double* out,
) noexcept nogil:
    run(span, kernels().vector.combine_within, Operands(out, a, b, lower, upper, factor, 0), False)


cdef inline void excess(Span span, const double* a, double top, double level, double* out) noexcept nogil:
    """out = max((a - top) - level, 0)"""
    run(span, kernels().vector.excess, Operands(out, a, NULL, NULL, NULL, level, top), False)


cdef inline double exponentials(
    Span span, const double* a, double top, double rate, const double* weights, double* out
) noexcept nogil:
    """out = weights exp(rate (a - top)), for a <= top. Returns the sum. `weights` may be NULL."""
    return run(span, kernels().vector.exponentials, Operands(out, a, weights, NULL, NULL, rate, top), False)
