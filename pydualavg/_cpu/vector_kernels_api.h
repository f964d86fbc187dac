/* Kernels on dense vectors of any length. All sweeps have one signature, so that vectors.pxd can
 * shard any of them over threads. `out` may be one of the inputs. */

typedef struct {
    double *out;
    const double *a, *b, *c, *d;
    double p, q;
} Operands;

/* Works on the entries from `begin` up to `end`, and returns their sum or maximum, if it has one. */
typedef double (*Sweep)(const Operands *operands, ptrdiff_t begin, ptrdiff_t end);

typedef struct {
    double (*dot)(ptrdiff_t n, const double *a, const double *b);
    Sweep inner;          /* sum of a b */
    Sweep inner_from;     /* sum of a (b - c) */
    Sweep largest;        /* max of a */
    Sweep largest_size;   /* max of |a| */
    Sweep scale;          /* out = p a */
    Sweep combine;        /* out = a + p b */
    Sweep combine_within; /* out = clip(a + p b, c, d) */
    Sweep excess;         /* out = max(a - q - p, 0) */
    Sweep exponentials;   /* out = b exp(p (a - q)) for a <= q, and its sum. A null b is 1 */
} VectorKernels;
