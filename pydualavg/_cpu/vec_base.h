/* Eight doubles in portable C. The compiler vectorises these loops for whatever CPU it targets.
 *
 * vec_avx2.h and vec_avx512.h define the same operations with the same bits. vmin and vmax return
 * their second argument if either is NaN, as x86 does. */
#include <math.h>

#include "fvec_base.h"

typedef struct { double lane[LANES]; } vec;

#define EACH_LANE(value) vec r; for (int i = 0; i < LANES; i++) r.lane[i] = (value); return r

INLINE vec vset(double a) { EACH_LANE(a); }
INLINE vec vload(const double *p) { EACH_LANE(p[i]); }
INLINE vec vload_f32(const float *p) { EACH_LANE(p[i]); }
INLINE vec vload_i8(const int8_t *p) { EACH_LANE(p[i]); }
INLINE void vstore(double *p, vec a) { for (int i = 0; i < LANES; i++) p[i] = a.lane[i]; }
INLINE void vstore_f32(float *p, vec a) { for (int i = 0; i < LANES; i++) p[i] = (float)a.lane[i]; }
INLINE vec vgather_u16(const double *p, const uint16_t *index) { EACH_LANE(p[index[i]]); }
INLINE vec vgather_u32(const double *p, const uint32_t *index) { EACH_LANE(p[index[i]]); }

INLINE vec vadd(vec a, vec b) { EACH_LANE(a.lane[i] + b.lane[i]); }
INLINE vec vsub(vec a, vec b) { EACH_LANE(a.lane[i] - b.lane[i]); }
INLINE vec vmul(vec a, vec b) { EACH_LANE(a.lane[i] * b.lane[i]); }
INLINE vec vdiv(vec a, vec b) { EACH_LANE(a.lane[i] / b.lane[i]); }
INLINE vec vmin(vec a, vec b) { EACH_LANE(a.lane[i] < b.lane[i] ? a.lane[i] : b.lane[i]); }
INLINE vec vmax(vec a, vec b) { EACH_LANE(a.lane[i] > b.lane[i] ? a.lane[i] : b.lane[i]); }
INLINE vec vabs(vec a) { EACH_LANE(fabs(a.lane[i])); }
INLINE vec vsqrt(vec a) { EACH_LANE(sqrt(a.lane[i])); }

/* a < b ? yes : no */
INLINE vec vif_less(vec a, vec b, vec yes, vec no) {
    EACH_LANE(a.lane[i] < b.lane[i] ? yes.lane[i] : no.lane[i]);
}

/* Each lane's bits, shifted left. */
INLINE vec vshift_bits(vec a, int count) {
    uint64_t bits[LANES];
    memcpy(bits, &a, sizeof bits);
    for (int i = 0; i < LANES; i++) bits[i] <<= count;
    memcpy(&a, bits, sizeof bits);
    return a;
}
