/* Eight doubles in two AVX2 registers. vec_base.h says what each operation means. */
#include <immintrin.h>

typedef struct { __m256d low, high; } vec;

#define HALVES(op) return (vec){op(a.low, b.low), op(a.high, b.high)}

INLINE vec vset(double a) { return (vec){_mm256_set1_pd(a), _mm256_set1_pd(a)}; }
INLINE vec vload(const double *p) { return (vec){_mm256_loadu_pd(p), _mm256_loadu_pd(p + 4)}; }
INLINE void vstore(double *p, vec a) { _mm256_storeu_pd(p, a.low); _mm256_storeu_pd(p + 4, a.high); }

INLINE vec vload_f32(const float *p) {
    return (vec){_mm256_cvtps_pd(_mm_loadu_ps(p)), _mm256_cvtps_pd(_mm_loadu_ps(p + 4))};
}

INLINE void vstore_f32(float *p, vec a) {
    _mm_storeu_ps(p, _mm256_cvtpd_ps(a.low));
    _mm_storeu_ps(p + 4, _mm256_cvtpd_ps(a.high));
}

INLINE __m256d load_four_bytes(const int8_t *p) {
    int32_t bytes;
    memcpy(&bytes, p, sizeof bytes);
    return _mm256_cvtepi32_pd(_mm_cvtepi8_epi32(_mm_cvtsi32_si128(bytes)));
}

INLINE vec vload_i8(const int8_t *p) { return (vec){load_four_bytes(p), load_four_bytes(p + 4)}; }

#include "gather_x86.h"
#include "fvec_x86.h"

INLINE vec vgather_u16(const double *p, const uint16_t *index) {
    return (vec){gather_four_u16(p, index), gather_four_u16(p, index + 4)};
}

INLINE vec vgather_u32(const double *p, const uint32_t *index) {
    return (vec){gather_four_u32(p, index), gather_four_u32(p, index + 4)};
}

INLINE vec vadd(vec a, vec b) { HALVES(_mm256_add_pd); }
INLINE vec vsub(vec a, vec b) { HALVES(_mm256_sub_pd); }
INLINE vec vmul(vec a, vec b) { HALVES(_mm256_mul_pd); }
INLINE vec vdiv(vec a, vec b) { HALVES(_mm256_div_pd); }
INLINE vec vmin(vec a, vec b) { HALVES(_mm256_min_pd); }
INLINE vec vmax(vec a, vec b) { HALVES(_mm256_max_pd); }
INLINE vec vabs(vec b) { vec a = vset(-0.0); HALVES(_mm256_andnot_pd); }
INLINE vec vsqrt(vec a) { return (vec){_mm256_sqrt_pd(a.low), _mm256_sqrt_pd(a.high)}; }

INLINE vec vif_less(vec a, vec b, vec yes, vec no) {
    return (vec){_mm256_blendv_pd(no.low, yes.low, _mm256_cmp_pd(a.low, b.low, _CMP_LT_OQ)),
                 _mm256_blendv_pd(no.high, yes.high, _mm256_cmp_pd(a.high, b.high, _CMP_LT_OQ))};
}

INLINE vec vshift_bits(vec a, int count) {
    return (vec){_mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(a.low), count)),
                 _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(a.high), count))};
}
