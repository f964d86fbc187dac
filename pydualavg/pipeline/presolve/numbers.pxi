# Tolerances and intervals. Every tolerance is a share of the terms that a number was computed from.

cdef extern from *:
    """
    #define ROUNDING 1e-14
    #define LENIENCE 1e-9
    """
    const double ROUNDING  # a smaller difference is none
    const double LENIENCE  # a smaller violation may be piled-up rounding, and proves nothing


cdef struct Interval:
    double lower
    double upper


cdef inline Interval between(double lower, double upper) noexcept nogil:
    cdef Interval interval
    interval.lower, interval.upper = lower, upper
    return interval


cdef inline Interval times(Interval interval, double factor) noexcept nogil:
    cdef double a = interval.lower * factor, b = interval.upper * factor
    return between(min(a, b), max(a, b))


cdef inline Interval over(Interval interval, double divisor) noexcept nogil:
    cdef double a = interval.lower / divisor, b = interval.upper / divisor
    return between(min(a, b), max(a, b))


cdef inline Interval cone(Interval interval) noexcept nogil:
    """The directions that never leave the interval."""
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
