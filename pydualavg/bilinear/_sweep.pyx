"""The fast engine's work on vectors. Its decisions are in engine.py."""

cimport cython
from libc.stdint cimport int32_t, uintptr_t
from libc.string cimport memcmp, memcpy, memset

from pydualavg._cpu.runtime cimport LANES, barrier, kernels, run_team
from pydualavg._cpu.sides cimport COUPLING, FIRST_MAXIMUM, SUMS, Follow, Pace, Span, Stream
from pydualavg._cpu.sparse cimport TILE_ROWS
from pydualavg._kernels.matrix cimport Matrix

import numpy as np

include "_sides.pxi"
include "_passes.pxi"

cdef enum:
    WORK_FOR_A_THREAD = 20000  # with less, a barrier costs more than the thread gains


@cython.final
cdef class Sweep:
    """Scheme (2.14) with G(z) = z - T(z), λ_k = k + 1 and β_k = (k + 1)/2, where T is one PDHG step.

    With s eliminated that is z_{k+1} = w (2 T(z_k) - z_k) + (1 - w) z_0, for w = (k + 1)/(k + 2).
    """

    cdef readonly Side x, y
    cdef readonly Py_ssize_t k, work
    cdef Half primal, dual
    cdef Py_ssize_t last
    cdef readonly int threads

    def __init__(self, Side x, Side y, threads):
        self.x, self.y, self.work = x, y, x.matrix.work + y.matrix.work
        self.threads = max(1, min(threads, self.work // WORK_FOR_A_THREAD))
        self.primal, self.dual = Half(x, y, self.threads), Half(y, x, self.threads)

    def restart(self, double primal_length, double dual_length):
        """Start an epoch at `point`. The lengths multiply the steps of each side."""
        for side in (self.x, self.y):
            (<Side>side).copy(POINT, ANCHOR)
            (<Side>side).copy(POINT, LEAD)
            memset((<Side>side).vector(FAR), 0, (<Side>side).padded * sizeof(double))
        self.k, self.primal.pace.length, self.dual.pace.length = 0, primal_length, dual_length

    def advance(self, Py_ssize_t steps):
        """Take some steps. The last one leaves T(z) in `point`, and T(z) - z in `move`."""
        self.last = self.k + steps - 1
        if self.x.matrix.local and self.y.matrix.local:
            with nogil:
                run_team(self.threads, steps_worker, <void*>self)
            self.k += steps
            return
        while self.k <= self.last:
            for half in (self.primal, self.dual):
                (<Half>half).pace = self.pace_at((<Half>half).pace.length, self.k)
                (<Half>half).run(step_task, LEAD)
            self.k += 1

    cdef inline Pace pace_at(self, double length, Py_ssize_t k) noexcept nogil:
        return Pace(length, k / (k + 1.0), (k + 1.0) / (k + 2.0), k == self.last)

    cdef void run_steps(self, int rank, int size) noexcept nogil:
        cdef Pace pace
        for k in range(self.k, self.last + 1):
            pace = self.pace_at(self.primal.pace.length, k)
            self.primal.run_share(step_task, &pace, rank, size)
            barrier(size)
            pace.length = self.dual.pace.length
            self.dual.run_share(step_task, &pace, rank, size)
            barrier(size)

    def tally(self):
        """For each side: the squared lengths of the last move and of the epoch's travel, `far` summed
        by density, and the squared length of the point. Then Δy'A Δx, for the last move."""
        self.primal.run(tally_task, -1)
        self.dual.run(coupled_tally_task, MOVE)
        dual = self.dual.reduce()
        return self.primal.reduce()[:COUPLING], dual[:COUPLING], dual[COUPLING]

    def measure(self):
        """Each side's sums of errors at `point`. Leaves the products in `image`."""
        return self.on_both(measure_task, POINT)

    def price(self):
        """After `measure`, write the margins. Returns each side's sum of the negative ones."""
        primal, dual = self.on_both(price_task, -1)
        return primal[2], dual[2]

    def multiply_lead(self):
        """Write A times x's `lead` to y's `image`."""
        self.dual.run(image_task, LEAD)

    def follow(self, double primal_gain, double dual_gain, double rest, int up, int down):
        """Move each weight toward gain * far + rest * scale, and leave the epoch's travel in `move`."""
        self.primal.rule = Follow(primal_gain, rest, up, down)
        self.dual.rule = Follow(dual_gain, rest, up, down)
        self.on_both(follow_task, -1)

    def set_steps(self, double least_load):
        """Make the steps from the weights. Returns the squared length of each `move` under them."""
        self.primal.least_load = self.dual.least_load = least_load
        primal, dual = self.on_both(set_steps_task, WEIGHT)
        return primal[1], dual[1]

    def equilibrate(self):
        """One pass of Ruiz's scaling on the weights, which `scale` then repeats."""
        self.on_both(equilibrate_task, WEIGHT)
        self.x.copy(SCALE, WEIGHT)
        self.y.copy(SCALE, WEIGHT)

    def set_densities(self):
        """Returns the sum of each side's masses, scale times density."""
        self.on_both(density_task, SCALE)
        return mass(self.x), mass(self.y)

    cdef tuple on_both(self, Task task, int multiplied):
        self.primal.run(task, multiplied)
        self.dual.run(task, multiplied)
        return self.primal.reduce(), self.dual.reduce()


cdef void steps_worker(void* sweep, int rank, int size) noexcept nogil:
    (<Sweep>sweep).run_steps(rank, size)


cdef double mass(Side side) noexcept:
    return kernels().dense.dot(side.size, side.vector(SCALE), side.vector(DENSITY))
