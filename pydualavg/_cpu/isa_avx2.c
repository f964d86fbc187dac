#include "kernels_api.h"

#ifdef PYDUALAVG_X86
#include <immintrin.h>
#include <math.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#else
#pragma GCC target("avx2")
#endif

#define ISA_NAME "avx2"
#define TABLE avx2_kernels
#include "vec_avx2.h"
#include "kernels.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
