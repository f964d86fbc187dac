/* Gathers made of plain loads. The gather instructions are slow on AMD Zen, and on Intel CPUs with
 * the microcode against gather data sampling. Loads are the bottleneck, so one load fetches several
 * indices. */

INLINE uint32_t pair_16(const uint16_t *index) { uint32_t pair; memcpy(&pair, index, sizeof pair); return pair; }
INLINE uint64_t pair_32(const uint32_t *index) { uint64_t pair; memcpy(&pair, index, sizeof pair); return pair; }

#define AT_TWO(bits, p, index) p + (uint##bits##_t)pair_##bits(index), p + (pair_##bits(index) >> bits)
#define AT_FOUR(load, bits, p, index) load(AT_TWO(bits, p, index), AT_TWO(bits, p, index + 2))

INLINE __m256d load_four(const double *a, const double *b, const double *c, const double *d) {
    return _mm256_set_m128d(_mm_loadh_pd(_mm_load_sd(c), d), _mm_loadh_pd(_mm_load_sd(a), b));
}

INLINE __m256d gather_four_u16(const double *p, const uint16_t *index) { return AT_FOUR(load_four, 16, p, index); }
INLINE __m256d gather_four_u32(const double *p, const uint32_t *index) { return AT_FOUR(load_four, 32, p, index); }
