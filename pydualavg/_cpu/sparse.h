#define PACK_ALIGNMENT 32

static size_t sparse_pack(Tile *tile, const int32_t *index, const double *value, ptrdiff_t count, char *space) {
    int32_t low = count ? index[0] : 0, high = low;
    int64_t not_float = 0;
    for (ptrdiff_t k = 0; k < count; k++) {
        low = index[k] < low ? index[k] : low;
        high = index[k] > high ? index[k] : high;
    }
    for (ptrdiff_t k = 0; k < count; k++) not_float |= (double)(float)value[k] != value[k];

    const vec rounder = vset(6755399441055744.0); /* adding 1.5 * 2^52 rounds to a whole number */
    vec largest = vset(0), fraction = vset(0);
    for (ptrdiff_t k = 0; k < count; k += LANES) {
        vec v = vload(value + k);
        largest = vmax(largest, vabs(v));
        fraction = vmax(fraction, vabs(vsub(vsub(vadd(v, rounder), rounder), v)));
    }
    tile->base = low;
    tile->index_bytes = high - low <= UINT16_MAX ? 2 : 4;
    tile->value_bytes = not_float ? 8 : vlargest(largest) > INT8_MAX || vlargest(fraction) > 0 ? 4 : 1;

    size_t index_size = (count * tile->index_bytes + PACK_ALIGNMENT - 1) / PACK_ALIGNMENT * PACK_ALIGNMENT;
    size_t value_size = (count * tile->value_bytes + PACK_ALIGNMENT - 1) / PACK_ALIGNMENT * PACK_ALIGNMENT;
    char *values = space + index_size;
    tile->index = space;
    tile->value = values;
#define NARROW(type, to, from) for (ptrdiff_t k = 0; k < count; k++) ((type *)(to))[k] = (type)(from)
    if (tile->index_bytes == 2) NARROW(uint16_t, space, index[k] - low);
    else NARROW(uint32_t, space, index[k] - low);
    if (tile->value_bytes == 1) NARROW(int8_t, values, value[k]);
    else if (tile->value_bytes == 4) NARROW(float, values, value[k]);
    else NARROW(double, values, value[k]);
#undef NARROW
    return index_size + value_size;
}

typedef enum { SUM, SUM_AND_SIZES, LARGEST } Fold;

/* The one loop. Its last three arguments are constants where it is inlined. */
INLINE void fold_tile(const Tile *tile, const double *x, double *out, double *sizes_out, Fold fold,
                      int index_bytes, int value_bytes) {
    const char *index = tile->index, *value = tile->value;
    const int32_t groups = tile->groups, long_rows = tile->long_rows, *widths = tile->widths;
    x += tile->base;
    for (int32_t group = 0; group < groups; group++) {
        vec total = vset(0), sizes = vset(0);
        const char *end = index + (ptrdiff_t)widths[group] * LANES * index_bytes;
        for (; index < end; index += LANES * index_bytes, value += LANES * value_bytes) {
            vec entries = value_bytes == 1   ? vload_i8((const int8_t *)value)
                          : value_bytes == 4 ? vload_f32((const float *)value)
                                             : vload((const double *)value);
            vec terms = vmul(entries, index_bytes == 2 ? vgather_u16(x, (const uint16_t *)index)
                                                       : vgather_u32(x, (const uint32_t *)index));
            total = fold == LARGEST ? vmax(total, vabs(terms)) : vadd(total, terms);
            if (fold == SUM_AND_SIZES) sizes = vadd(sizes, vabs(terms));
        }
        if (long_rows) {
            out[group] = fold == LARGEST ? vlargest(total) : vsum(total);
            if (fold == SUM_AND_SIZES) sizes_out[group] = vsum(sizes);
        } else {
            vstore(out + group * LANES, total);
            if (fold == SUM_AND_SIZES) vstore(sizes_out + group * LANES, sizes);
        }
    }
}

INLINE void fold_any_values(const Tile *tile, const double *x, double *out, double *sizes, Fold fold,
                            int index_bytes) {
    if (tile->value_bytes == 1) fold_tile(tile, x, out, sizes, fold, index_bytes, 1);
    else if (tile->value_bytes == 4) fold_tile(tile, x, out, sizes, fold, index_bytes, 4);
    else fold_tile(tile, x, out, sizes, fold, index_bytes, 8);
}

INLINE void fold_any_tile(const Tile *tile, const double *x, double *out, double *sizes, Fold fold) {
    if (tile->index_bytes == 2) fold_any_values(tile, x, out, sizes, fold, 2);
    else fold_any_values(tile, x, out, sizes, fold, 4);
}

static void sparse_product(const Tile *tile, const double *x, double *sum) {
    fold_any_tile(tile, x, sum, NULL, SUM);
}

static void sparse_product_and_terms(const Tile *tile, const double *x, double *sum, double *sizes) {
    fold_any_tile(tile, x, sum, sizes, SUM_AND_SIZES);
}

static void sparse_largest_term(const Tile *tile, const double *x, double *largest) {
    fold_any_tile(tile, x, largest, NULL, LARGEST);
}

static const SparseKernels sparse_kernels = {
    .pack = sparse_pack,
    .product = sparse_product,
    .product_and_terms = sparse_product_and_terms,
    .largest_term = sparse_largest_term,
};
