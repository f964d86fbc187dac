/* All kernels, compiled once by each isa_*.c over its own `vec`. */

INLINE vec vclip(vec a, vec lower, vec upper) { return vmin(upper, vmax(lower, a)); } /* keeps a NaN */

INLINE double vsum(vec a) {
    double lane[LANES];
    vstore(lane, a);
    return ((lane[0] + lane[4]) + (lane[2] + lane[6])) + ((lane[1] + lane[5]) + (lane[3] + lane[7]));
}

INLINE double vlargest(vec a) {
    double lane[LANES];
    vstore(lane, a);
    double largest = lane[0];
    for (int i = 1; i < LANES; i++) largest = lane[i] > largest ? lane[i] : largest;
    return largest;
}

#include "vector_kernels.h"
#include "sides.h"
#include "dense_products.h"
#include "sparse.h"

const Kernels TABLE = {
    .name = ISA_NAME,
    .vector = &vector_kernels,
    .dense = &dense_products,
    .sides = &side_kernels,
    .sparse = &sparse_kernels,
};
