"""Intervals, and comparisons that allow for rounding."""

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport uint64_t

from pydualavg.pipeline.presolve._parameters cimport FEASIBILITY, ROUNDING


cdef struct Interval:
    double lower
    double upper


cdef inline Interval between(double lower, double upper) noexcept nogil:
    cdef Interval interval
    interval.lower, interval.upper = lower, upper
    return interval


cdef inline Interval times(Interval interval, double factor) noexcept nogil:
    cdef double a = interval.lower * factor
    cdef double b = interval.upper * factor
    return between(min(a, b), max(a, b))


cdef inline Interval over(Interval interval, double divisor) noexcept nogil:
    cdef double a = interval.lower / divisor
    cdef double b = interval.upper / divisor
    return between(min(a, b), max(a, b))


cdef inline Interval recession_cone(Interval interval) noexcept nogil:
    """The recession cone."""
    return between(
        0 if isfinite(interval.lower) else -INFINITY, 0 if isfinite(interval.upper) else INFINITY
    )


cdef inline double clip(double value, Interval interval) noexcept nogil:
    return min(max(value, interval.lower), interval.upper)


cdef inline double minus(double value, double term, double mass) noexcept nogil:
    """The difference, or 0 if only rounding is left. `mass` is the largest earlier term."""
    cdef double rest = value - term
    return 0 if fabs(rest) < ROUNDING * max(mass, fabs(term)) else rest


cdef inline bint exceeds(double value, double limit, double tolerance, double mass) noexcept nogil:
    """Whether value > limit by more than the tolerance. Either may be infinite."""
    return value - limit > tolerance * min(mass + min(fabs(value), fabs(limit)), DBL_MAX)


cdef inline bint is_point(Interval interval) noexcept nogil:
    return not exceeds(interval.upper, interval.lower, ROUNDING, 0)


cdef inline Interval without(Interval sides, bint lower, bint upper) noexcept nogil:
    return between(-INFINITY if lower else sides.lower, INFINITY if upper else sides.upper)


cdef inline Interval intersect(Interval old, Interval new) noexcept nogil:
    """The intersection, or the nearest end of `old` if there is none."""
    return between(clip(new.lower, old), clip(new.upper, old))


cdef inline Interval tightened(Interval old, Interval new) noexcept nogil:
    """The ends of `new` that cut into `old`, with the others infinite."""
    return without(new, new.lower <= old.lower, new.upper >= old.upper)


cdef inline int farkas_sign(Interval values, Interval sides, double mass) noexcept nogil:
    """+1 if the values are clearly below the sides, -1 if above, else 0: the sign of a Farkas multiplier."""
    if exceeds(sides.lower, values.upper, FEASIBILITY, mass):
        return 1
    return -exceeds(values.lower, sides.upper, FEASIBILITY, mass)


cdef inline bint has_bound_for(Interval bounds, double multiplier) noexcept nogil:
    return isfinite(bounds.lower if multiplier > 0 else bounds.upper)


cdef inline uint64_t hash_bits(uint64_t bits) noexcept nogil:
    bits *= 0x9E3779B97F4A7C15ULL
    return (bits ^ (bits >> 32)) * 0xD6E8FEB86659FD93ULL
