/* vector_kernels_api.h says what each kernel computes. */
#include "vector_exp.h"

INLINE vec vload_first(const double *p, ptrdiff_t count, double fill) {
    if (count == LANES) return vload(p);
    double lane[LANES];
    for (int i = 0; i < LANES; i++) lane[i] = i < count ? p[i] : fill;
    return vload(lane);
}

INLINE void vstore_first(double *p, ptrdiff_t count, vec a) {
    double lane[LANES];
    vstore(count == LANES ? p : lane, a);
    if (count < LANES)
        for (int i = 0; i < LANES; i++)
            if (i < count) p[i] = lane[i];
}

/* Defines a sweep from one statement on whole vectors. The ragged tail runs the same statement on
 * padded copies. The statement may update `total`, which starts at `start` and ends in `finish`. */
#define SWEEP(name, start, finish, statement)                                                     \
    static double vector_##name(const Operands *operands, ptrdiff_t i, ptrdiff_t end) {            \
        const Operands o = *operands;                                                             \
        vec total = vset(start);                                                                  \
        for (const ptrdiff_t count = LANES; i + LANES <= end; i += LANES) { statement; }          \
        const ptrdiff_t count = (end - i) % LANES;                                                \
        if (count > 0) { statement; }                                                             \
        return finish(total);                                                                     \
    }
#define PADDED(name, fill) vload_first(o.name + i, count, fill)
#define IN(name) PADDED(name, 0)
#define OUT(value) vstore_first(o.out + i, count, value)
#define NO_TOTAL(total) ((void)total, 0)

SWEEP(inner, 0, vsum, total = vadd(total, vmul(IN(a), IN(b))))
SWEEP(inner_from, 0, vsum, total = vadd(total, vmul(IN(a), vsub(IN(b), IN(c)))))
SWEEP(largest, -INFINITY, vlargest, total = vmax(total, PADDED(a, -INFINITY)))
SWEEP(largest_size, 0, vlargest, total = vmax(total, vabs(IN(a))))
SWEEP(scale, 0, NO_TOTAL, OUT(vmul(vset(o.p), IN(a))))
SWEEP(combine, 0, NO_TOTAL, OUT(vadd(IN(a), vmul(vset(o.p), IN(b)))))
SWEEP(combine_within, 0, NO_TOTAL, OUT(vclip(vadd(IN(a), vmul(vset(o.p), IN(b))), IN(c), IN(d))))
SWEEP(excess, 0, NO_TOTAL, OUT(vmax(vset(0), vsub(vsub(IN(a), vset(o.q)), vset(o.p)))))
SWEEP(exponentials, 0, vsum,
      vec power = vexp_nonpositive(vmul(vset(o.p), vsub(PADDED(a, -INFINITY), vset(o.q))));
      if (o.b) power = vmul(power, IN(b));
      OUT(power);
      total = vadd(total, power))

#undef SWEEP
#undef PADDED
#undef IN
#undef OUT
#undef NO_TOTAL

static double vector_dot(ptrdiff_t n, const double *a, const double *b) {
    return vector_inner(&(Operands){.a = a, .b = b}, 0, n);
}

static const VectorKernels vector_kernels = {
    .dot = vector_dot,
    .inner = vector_inner,
    .inner_from = vector_inner_from,
    .largest = vector_largest,
    .largest_size = vector_largest_size,
    .scale = vector_scale,
    .combine = vector_combine,
    .combine_within = vector_combine_within,
    .excess = vector_excess,
    .exponentials = vector_exponentials,
};
