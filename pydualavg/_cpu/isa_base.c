#include "kernels_api.h"

#define ISA_NAME "base"
#define TABLE base_kernels
#include "vec_base.h"
#include "kernels.h"

void usable_kernels(const Kernels *tables[4]) {
#ifdef PYDUALAVG_X86
    extern const Kernels avx2_kernels, avx512_kernels;
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx512f")) *tables++ = &avx512_kernels;
    if (__builtin_cpu_supports("avx2")) *tables++ = &avx2_kernels;
#endif
    *tables++ = &base_kernels;
    *tables = NULL;
}
