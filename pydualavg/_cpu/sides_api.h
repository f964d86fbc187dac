/* What a side (x or y) of the fast engine does on one tile. Counts are multiples of LANES. */

/* Data that is the same all over a tile is read with stride 0, and so is not streamed from memory. */
typedef struct {
    const double *at;
    ptrdiff_t stride;
} Stream;

typedef struct {
    ptrdiff_t count;
    Stream cost, lower, upper;
    double *lead;    /* what the other side's step multiplies: 2 x_bar - x, or y */
    double *anchor;  /* z_0, the start of the epoch */
    double *step;    /* the step of each coordinate, before the primal weight */
    double *point;   /* T(z), as of the last step that kept it */
    double *move;    /* T(z) - z; from a restart to the next step, the epoch's travel */
    double *far;     /* the farthest that `point` was seen from the anchor */
    double *weight;  /* p or q, which the steps are made of */
    double *scale;   /* the equilibrating factors: the weights at the start */
    double *density; /* |A| times the other side's `scale` */
    double *least;   /* a floor under the terms that a violation is measured against */
    double *image;   /* A x or A'y at the last measurement */
    double *margin;  /* the signed square of the distance from becoming active */
} Span;

typedef struct {
    double length;        /* multiplies `step` */
    double before, after; /* the weight w of the Halpern average that gave z, and of the next */
    int keep;             /* whether to write `point` and `move` */
} Pace;

typedef struct {
    double gain;  /* turns a distance into a weight */
    double rest;  /* the weight of a coordinate that does not move, in units of `scale` */
    int up, down; /* how far a weight moves toward its target, in eighths of the way in logarithms */
} Follow;

/* One tile's share of the sums of a pass. Those from FIRST_MAXIMUM on are maxima. */
enum { MOVE, TRAVEL, MASS_TRAVEL, SIZE, COUPLING };
enum { OBJECTIVE, SUPPORT, SQUARES, GAP, FIRST_MAXIMUM = 6, WORST_RELATIVE = 6, WORST, SUMS };

typedef struct {
    void (*step)(const Span *, const double *product, const Pace *);
    void (*measure)(const Span *, const double *terms, double *sums);
    void (*price)(const Span *, double *sums);
} BoxKernels;

typedef struct {
    BoxKernels bounds; /* lower <= x <= upper, with a cost */
    BoxKernels ranges; /* the multipliers of lower <= Ax <= upper */
    void (*tally)(const Span *, double *sums);
    void (*follow)(const Span *, const Follow *);
    void (*set_steps)(const Span *, const double *load, double least_load, double *sums);
    void (*equilibrate)(const Span *, const double *largest);
} SideKernels;
