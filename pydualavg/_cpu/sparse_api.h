/* Sparse products, one tile of rows at a time.
 *
 * Entries are stored in blocks of LANES. For short rows a block holds one entry from each of LANES
 * neighbouring rows (sliced ELLPACK); for long rows it holds LANES entries of one row. Each tile
 * keeps its indices and values in the narrowest types that hold them exactly. */

#define TILE_ROWS 512

typedef struct {
    int32_t groups;        /* slices of LANES short rows, or single long rows */
    int32_t long_rows;
    const int32_t *widths; /* blocks in each group */
    int32_t base;          /* added to every index */
    int32_t index_bytes, value_bytes;
    const void *index, *value;
} Tile;

typedef struct {
    /* Stores `count` entries, already in block order, at `space`. Returns the bytes used. */
    size_t (*pack)(Tile *, const int32_t *index, const double *value, ptrdiff_t count, char *space);
    void (*product)(const Tile *, const double *x, double *sum);
    void (*product_and_terms)(const Tile *, const double *x, double *sum, double *sum_of_sizes);
    void (*largest_term)(const Tile *, const double *x, double *largest);
} SparseKernels;
