"""The fast engine's work on vectors. Its decisions are in engine.py."""

cimport cython
from cython cimport floating
from libc.math cimport INFINITY, NAN, copysign, fabs, sqrt
from libc.stdint cimport int32_t, uintptr_t
from libc.string cimport memcmp, memcpy, memset

from pydualavg._cpu.runtime cimport LANES, barrier, kernels, run_team
from pydualavg._cpu.sides cimport FIRST_MAXIMUM, SUMS, BoxKernels, Pass, Span, Stream
from pydualavg._cpu.sparse cimport TILE_ROWS
from pydualavg.linalg._packed cimport Matrix

import numpy as np

include "_sides.pxi"
include "_blocks.pxi"
include "_passes.pxi"

cdef enum:
    WORK_FOR_A_THREAD = 25000  # with less, a barrier costs more than the thread gains


@cython.final
cdef class Sweep:
    """Scheme (2.14) with G(z) = z - T(z), λ_k = k + 1 and β_k = (k + 1)/2, where T is one PDHG step.

    With s eliminated that is z_{k+1} = w (2 T(z_k) - z_k) + (1 - w) z_0, for w = (k + 1)/(k + 2).
    Methods that return sums give a tuple for x and one for y, laid out as in sides_api.h.
    """

    cdef readonly Side x, y
    cdef readonly Py_ssize_t k, work
    cdef readonly int threads
    cdef Half primal, dual
    cdef Py_ssize_t last

    def __init__(self, Side x, Side y, threads, ranks=None):
        """With `ranks`, the sides are one rank's parts, and all sums and `work` are of the whole."""
        self.x, self.y, self.work = x, y, x.matrix.work + y.matrix.work
        self.threads = max(1, min(threads, self.work // WORK_FOR_A_THREAD))
        self.primal, self.dual = Half(x, y, self.threads, ranks), Half(y, x, self.threads, ranks)
        if ranks is not None:
            self.work = int(ranks.sum(self.work))

    def set_units(self, double x_unit, double y_unit):
        """What an offset of 1 stands for. The primal weight ω is y_unit / x_unit."""
        self.primal.given.unit = self.dual.given.other_unit = x_unit
        self.dual.given.unit = self.primal.given.other_unit = y_unit

    def start(self):
        """Begin an epoch at `point`, which must be the last thing measured."""
        self.k = 0
        return self.primal.start(), self.dual.start()

    def advance(self, Py_ssize_t steps):
        """Take some steps. The last one leaves T(z) in `offset`, and T(z) - z in `move`."""
        cdef Half half
        self.last = self.k + steps - 1
        if self.x.matrix.local and self.y.matrix.local:
            with nogil:
                run_team(self.threads, steps_worker, <void*>self)
            self.k += steps
        while self.k <= self.last:
            for half in (self.primal, self.dual):
                self.set_pace(&half.given, self.k)
                half.matrix.begin(half.other.spans.lead, False)
                half.run(step_task)
                half.side.finish_step(&half.given)
            self.k += 1

    cdef inline void set_pace(self, Pass* given, Py_ssize_t k) noexcept nogil:
        given.before, given.after, given.keep = k / (k + 1.0), (k + 1.0) / (k + 2.0), k == self.last

    cdef void run_steps(self, int rank, int size) noexcept nogil:
        cdef Pass primal = self.primal.given, dual = self.dual.given
        for k in range(self.k, self.last + 1):
            self.set_pace(&primal, k)
            self.primal.step_share(&primal, rank, size)
            self.set_pace(&dual, k)
            self.dual.step_share(&dual, rank, size)

    def tally(self):
        """Sums over the last move and the epoch's travel. Only y's has the coupling Δy'A Δx."""
        self.primal.run(tally_task)
        self.dual.matrix.begin(self.x.spans.move, False)
        self.dual.run(coupled_tally_task)
        return self.primal.reduce(), self.dual.reduce()

    def settle(self):
        """Write T(z) to `point`."""
        self.primal.run(settle_task)
        self.dual.run(settle_task)

    def measure(self, double objective=1, double far=INFINITY, double slackness=0):
        """The errors at `point`, with these fields of `Pass`. Leaves the products in `image`."""
        cdef Half half
        for half in (self.primal, self.dual):
            half.given.objective, half.given.far, half.given.slackness = objective, far, slackness
        self.primal.matrix.begin(self.y.spans.point, True)
        self.dual.matrix.begin(self.x.spans.point, True)
        return self.on_both(measure_task)

    def multiply_into(self, Side side):
        """Between epochs: set this side's `lead` to its matrix times the other's."""
        cdef Half half = self.primal if side is self.x else self.dual
        half.matrix.begin(half.other.spans.lead, False)
        half.run(product_task)

    def price(self):
        """After `measure`, write the margins."""
        return self.on_both(price_task)

    def follow(self, double x_gain, double y_gain, double rest):
        """Move each weight toward gain * far + rest * scale."""
        self.primal.given.gain, self.dual.given.gain = x_gain, y_gain
        self.primal.given.rest = self.dual.given.rest = rest
        self.on_both(follow_task)

    def set_steps(self):
        self.begin_sizes(self.x.spans.weight, self.y.spans.weight, False)
        return self.on_both(set_steps_task)

    def equilibrate(self):
        """One pass of Ruiz's scaling on the weights, which `scale` then repeats."""
        self.begin_sizes(self.x.spans.weight, self.y.spans.weight, True)
        self.on_both(equilibrate_task)
        self.reset_weights()

    def reset_weights(self):
        self.on_both(reset_weights_task)

    def set_densities(self):
        """Returns each side's mass: the sum of scale times density."""
        self.begin_sizes(self.x.spans.scale, self.y.spans.scale, False)
        x, y = self.on_both(density_task)
        return x[0], y[0]

    cdef int begin_sizes(self, const float* x, const float* y, bint largest) except -1:
        self.primal.matrix.begin_sizes(y, largest)
        return self.dual.matrix.begin_sizes(x, largest)

    cdef tuple on_both(self, Task task):
        self.primal.run(task)
        self.dual.run(task)
        return self.primal.reduce(), self.dual.reduce()


cdef void steps_worker(void* sweep, int rank, int size) noexcept nogil:
    (<Sweep>sweep).run_steps(rank, size)
