/* Products with a dense matrix in the caller's own memory, for the outputs from `first` up to `last`. */

typedef struct {
    const void *data;
    ptrdiff_t lines, length; /* so many contiguous lines, each of this length */
    int wide;                /* doubles, or else floats */
    int along;               /* whether an output belongs to a line, or else to a place in every line */
    double shift, scale;     /* an entry a counts as (a - shift) * scale */
} Array;

typedef void (*DenseProduct)(const Array *, ptrdiff_t first, ptrdiff_t last, const float *x, float *out);

typedef struct {
    DenseProduct product, sizes, largest;
    void (*exact)(const Array *, ptrdiff_t first, ptrdiff_t last, const double *x, double *out);
} DenseProducts;
