/* Plain loops, which the compiler vectorises. Their order of summation is the same on every CPU. */

#define RUN 32  /* partial sums along a line */
#define GROUP 4 /* lines that are added to the output at once */

#define PLUS(a, b) ((a) + (b))
#define AS_IS(a) (a)
#define TERM(real, size, a, x) size((real)(((a) - shift) * scale) * (x))

/* `work` is the type in which an entry is shifted. Across the lines, those with x = 0 are not read. */
#define DENSE_LOOPS(name, entry, work, real, join, size)                                                             \
    static void name(const Array *m, ptrdiff_t first, ptrdiff_t last, const real *__restrict x,                      \
                     real *__restrict out) {                                                                         \
        const work shift = (work)m->shift, scale = (work)m->scale;                                                   \
        const entry *data = m->data;                                                                                 \
        const ptrdiff_t length = m->length, count = last - first;                                                    \
        if (m->along) {                                                                                              \
            for (ptrdiff_t i = 0; i < count; i++) {                                                                  \
                const entry *a = data + (first + i) * length;                                                        \
                real part[RUN] = {0};                                                                                \
                ptrdiff_t j = 0;                                                                                     \
                for (; j + RUN <= length; j += RUN)                                                                  \
                    for (int k = 0; k < RUN; k++) part[k] = join(part[k], TERM(real, size, a[j + k], x[j + k]));     \
                real total = 0;                                                                                      \
                for (; j < length; j++) total = join(total, TERM(real, size, a[j], x[j]));                           \
                for (int k = 0; k < LANES; k++)                                                                      \
                    total = join(total, join(join(part[k], part[k + 8]), join(part[k + 16], part[k + 24])));         \
                out[i] = total;                                                                                      \
            }                                                                                                        \
            return;                                                                                                  \
        }                                                                                                            \
        memset(out, 0, count * sizeof(real));                                                                        \
        for (ptrdiff_t line = 0; line < m->lines;) {                                                                 \
            const entry *a[GROUP] = {data, data, data, data};                                                        \
            real w[GROUP] = {0};                                                                                     \
            for (int k = 0; k < GROUP && line < m->lines; line++) {                                                  \
                if (x[line] != 0) a[k] = data + line * length + first, w[k++] = x[line];                             \
            }                                                                                                        \
            for (ptrdiff_t i = 0; i < count; i++)                                                                    \
                out[i] = join(out[i], join(join(TERM(real, size, a[0][i], w[0]), TERM(real, size, a[1][i], w[1])),   \
                                           join(TERM(real, size, a[2][i], w[2]), TERM(real, size, a[3][i], w[3])))); \
        }                                                                                                            \
    }

#define DENSE_KERNEL(name, real, join, size)                                                      \
    DENSE_LOOPS(name##_floats, float, real, real, join, size)                                     \
    DENSE_LOOPS(name##_doubles, double, double, real, join, size)                                 \
    static void name(const Array *m, ptrdiff_t first, ptrdiff_t last, const real *x, real *out) { \
        (m->wide ? name##_doubles : name##_floats)(m, first, last, x, out);                       \
    }

DENSE_KERNEL(dense_shifted, float, PLUS, AS_IS)
DENSE_KERNEL(dense_sizes, float, PLUS, fabsf)
DENSE_KERNEL(dense_largest, float, larger, fabsf)
DENSE_KERNEL(dense_exact, double, PLUS, AS_IS)

/* Floats that need no shift or scale, as in a working set. They tend to be in cache, so each load must count. */
static void plain_along(const Array *m, ptrdiff_t first, ptrdiff_t last, const float *x, float *out) {
    const ptrdiff_t length = m->length, whole = length - length % LANES;
    for (ptrdiff_t i = first; i < last; i += LANES) {
        const float *a[LANES];
        fvec sum[LANES];
        for (int k = 0; k < LANES; k++)
            a[k] = (const float *)m->data + (i + k < last ? i + k : i) * length, sum[k] = fzero();
        for (ptrdiff_t j = 0; j < whole; j += LANES)
            for (int k = 0; k < LANES; k++) sum[k] = fplus(sum[k], ftimes(fload(a[k] + j), fload(x + j)));
        float part[LANES][LANES];
        for (int k = 0; k < LANES; k++) fstore(part[k], sum[k]);
        for (int k = 0; k < LANES && i + k < last; k++) {
            const float *p = part[k];
            float total = ((p[0] + p[4]) + (p[2] + p[6])) + ((p[1] + p[5]) + (p[3] + p[7]));
            for (ptrdiff_t j = whole; j < length; j++) total += a[k][j] * x[j];
            out[i + k - first] = total;
        }
    }
}

static void plain_across(const Array *m, ptrdiff_t first, ptrdiff_t last, const float *x, float *__restrict out) {
    const float *data = (const float *)m->data + first;
    memset(out, 0, (last - first) * sizeof(float));
    for (ptrdiff_t line = 0; line < m->lines;) {
        const float *a[LANES];
        float w[LANES];
        int k = 0;
        for (; k < LANES && line < m->lines; line++) a[k] = data + line * m->length, w[k] = x[line], k += x[line] != 0;
        for (; k < LANES; k++) a[k] = data, w[k] = 0;
        for (ptrdiff_t i = 0; i < last - first; i++)
            out[i] += ((a[0][i] * w[0] + a[1][i] * w[1]) + (a[2][i] * w[2] + a[3][i] * w[3])) +
                      ((a[4][i] * w[4] + a[5][i] * w[5]) + (a[6][i] * w[6] + a[7][i] * w[7]));
    }
}

static void dense_product(const Array *m, ptrdiff_t first, ptrdiff_t last, const float *x, float *out) {
    const int plain = !m->wide && m->shift == 0 && m->scale == 1;
    (!plain ? dense_shifted : m->along ? plain_along : plain_across)(m, first, last, x, out);
}

static const DenseProducts dense_products = {dense_product, dense_sizes, dense_largest, dense_exact};

#undef RUN
#undef GROUP
#undef PLUS
#undef AS_IS
#undef TERM
#undef DENSE_LOOPS
#undef DENSE_KERNEL
