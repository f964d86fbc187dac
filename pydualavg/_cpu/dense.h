static double dense_dot(ptrdiff_t n, const double *a, const double *b) {
    vec lanes = vset(0);
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES) lanes = vadd(lanes, vmul(vload(a + i), vload(b + i)));
    double sum = vsum(lanes);
    for (; i < n; i++) sum += a[i] * b[i];
    return sum;
}

static const DenseKernels dense_kernels = {.dot = dense_dot};
