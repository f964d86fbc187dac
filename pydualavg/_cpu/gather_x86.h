/* Gathers made of plain loads. The gather instructions are slow on AMD Zen, and on Intel CPUs with
 * the microcode against gather data sampling. Loads are the bottleneck, so one load fetches several
 * indices. */

INLINE __m256d load_four(const double *a, const double *b, const double *c, const double *d) {
    return _mm256_blend_pd(_mm256_blend_pd(_mm256_broadcast_sd(a), _mm256_broadcast_sd(b), 2),
                           _mm256_blend_pd(_mm256_broadcast_sd(c), _mm256_broadcast_sd(d), 8), 12);
}

INLINE __m256d gather_four_u16(const double *p, const uint16_t *index) {
    uint32_t pair[2];
    memcpy(pair, index, 4);
    memcpy(pair + 1, index + 2, 4);
    return load_four(p + (pair[0] & 0xffff), p + (pair[0] >> 16), p + (pair[1] & 0xffff), p + (pair[1] >> 16));
}

INLINE __m256d gather_four_u32(const double *p, const uint32_t *index) {
    uint64_t pair[2];
    memcpy(pair, index, 8);
    memcpy(pair + 1, index + 2, 8);
    return load_four(p + (uint32_t)pair[0], p + (pair[0] >> 32), p + (uint32_t)pair[1], p + (pair[1] >> 32));
}
