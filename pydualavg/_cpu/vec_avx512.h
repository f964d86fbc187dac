/* Eight doubles in one AVX-512 register. vec_base.h says what each operation means. */
#include <immintrin.h>

#include "gather_x86.h"
#include "fvec_x86.h"

typedef __m512d vec;

INLINE vec vset(double a) { return _mm512_set1_pd(a); }
INLINE vec vload(const double *p) { return _mm512_loadu_pd(p); }
INLINE vec vload_f32(const float *p) { return _mm512_cvtps_pd(_mm256_loadu_ps(p)); }
INLINE void vstore(double *p, vec a) { _mm512_storeu_pd(p, a); }
INLINE void vstore_f32(float *p, vec a) { _mm256_storeu_ps(p, _mm512_cvtpd_ps(a)); }

INLINE vec vload_i8(const int8_t *p) {
    return _mm512_cvtepi32_pd(_mm256_cvtepi8_epi32(_mm_loadl_epi64((const __m128i *)p)));
}

INLINE vec join(__m256d low, __m256d high) { return _mm512_insertf64x4(_mm512_castpd256_pd512(low), high, 1); }

INLINE vec vgather_u16(const double *p, const uint16_t *index) {
    return join(gather_four_u16(p, index), gather_four_u16(p, index + 4));
}

INLINE vec vgather_u32(const double *p, const uint32_t *index) {
    return join(gather_four_u32(p, index), gather_four_u32(p, index + 4));
}

INLINE vec vadd(vec a, vec b) { return _mm512_add_pd(a, b); }
INLINE vec vsub(vec a, vec b) { return _mm512_sub_pd(a, b); }
INLINE vec vmul(vec a, vec b) { return _mm512_mul_pd(a, b); }
INLINE vec vdiv(vec a, vec b) { return _mm512_div_pd(a, b); }
INLINE vec vmin(vec a, vec b) { return _mm512_min_pd(a, b); }
INLINE vec vmax(vec a, vec b) { return _mm512_max_pd(a, b); }
INLINE vec vabs(vec a) { return _mm512_abs_pd(a); }
INLINE vec vsqrt(vec a) { return _mm512_sqrt_pd(a); }

INLINE vec vif_less(vec a, vec b, vec yes, vec no) {
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), no, yes);
}

INLINE vec vshift_bits(vec a, int count) {
    return _mm512_castsi512_pd(_mm512_slli_epi64(_mm512_castpd_si512(a), count));
}
