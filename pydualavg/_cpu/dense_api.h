/* Kernels on dense vectors of any length. */

typedef struct {
    double (*dot)(ptrdiff_t n, const double *a, const double *b);
} DenseKernels;
