/* The table of vector kernels. A family NAME declares its part in NAME_api.h, and defines it once,
 * over the type `vec`, in NAME.h. Kernels are serial: threads are outside them. */
#ifndef PYDUALAVG_KERNELS_API_H
#define PYDUALAVG_KERNELS_API_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define LANES 8 /* on every CPU, so that sums are taken in the same order */

#if defined(__GNUC__) && defined(__x86_64__)
#define PYDUALAVG_X86 1
#endif

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#else
#define INLINE static __forceinline
#endif

#include "vector_kernels_api.h"
#include "dense_products_api.h"
#include "sides_api.h"
#include "sparse_api.h"

typedef struct {
    const char *name;
    const VectorKernels *vector;
    const DenseProducts *dense;
    const SideKernels *sides;
    const SparseKernels *sparse;
} Kernels;

/* The tables that this CPU can run, best first, ending in NULL. */
void usable_kernels(const Kernels *tables[4]);

#endif
