#include "kernels_api.h"

#ifdef PYDUALAVG_X86
#include <immintrin.h>
#include <math.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f"))), apply_to = function)
#else
#pragma GCC target("avx512f")
#endif

#define ISA_NAME "avx512"
#define TABLE avx512_kernels
#include "vec_avx512.h"
#include "kernels.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
