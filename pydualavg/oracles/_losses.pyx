"""The loss of a prediction z, where b is the target or the label."""

from libc.math cimport exp, fabs, log1p


cdef class Loss:
    def __init__(self, quantile):
        self.quantile = quantile

    cdef double value(self, double z, double b) noexcept nogil:
        """This serves the losses that are linear on either side of z = b."""
        return self.slope(z, b) * (z - b)

    cdef double slope(self, double z, double b) noexcept nogil:
        return 0


cdef class Absolute(Loss):
    cdef double slope(self, double z, double b) noexcept nogil:
        return (z > b) - (z < b)


cdef class Quantile(Loss):
    cdef double slope(self, double z, double b) noexcept nogil:
        return (z > b) * (1 - self.quantile) - (z < b) * self.quantile


cdef class Squared(Loss):
    cdef double value(self, double z, double b) noexcept nogil:
        return (z - b) * (z - b) / 2

    cdef double slope(self, double z, double b) noexcept nogil:
        return z - b


cdef class Hinge(Loss):
    cdef double slope(self, double z, double b) noexcept nogil:
        return -b if b * z < 1 else 0


cdef class Logistic(Loss):
    cdef double value(self, double z, double b) noexcept nogil:
        return max(-b * z, 0.0) + log1p(exp(-fabs(z)))

    cdef double slope(self, double z, double b) noexcept nogil:
        return -b / (1 + exp(b * z))


LOSSES = {
    "absolute": Absolute, "quantile": Quantile, "squared": Squared, "hinge": Hinge, "logistic": Logistic
}
