#define EACH_BLOCK(span) for (ptrdiff_t i = 0, block = 0; i < (span).count; i += LANES, block++)
#define READ(stream) vload((stream).at + block * (stream).stride)

INLINE vec halpern(vec anchor, vec reflected, vec w) { return vadd(anchor, vmul(w, vsub(reflected, anchor))); }

/* x is not stored: it is one Halpern average away from the last reflected point. */
INLINE void step_bounds(const Span s, const double *product, const Pace *pace, int keep) {
    const vec length = vset(pace->length), w = vset(pace->before);
    EACH_BLOCK(s) {
        vec x = halpern(vload(s.anchor + i), vload(s.lead + i), w);
        vec descent = vmul(vmul(length, vload(s.step + i)), vsub(READ(s.cost), vload(product + i)));
        vec point = vclip(vsub(x, descent), READ(s.lower), READ(s.upper)), move = vsub(point, x);
        vstore(s.lead + i, vadd(point, move));
        if (keep) vstore(s.point + i, point), vstore(s.move + i, move);
    }
}

/* The prox step is the median of 0 and the steps toward the two sides, which needs no division. */
INLINE void step_ranges(const Span s, const double *product, const Pace *pace, int keep) {
    const vec length = vset(pace->length), w = vset(pace->after);
    EACH_BLOCK(s) {
        vec y = vload(s.lead + i), sigma = vmul(length, vload(s.step + i)), activity = vload(product + i);
        vec to_lower = vadd(y, vmul(sigma, vsub(READ(s.lower), activity)));
        vec to_upper = vadd(y, vmul(sigma, vsub(READ(s.upper), activity)));
        vec point = vmax(to_lower, vmin(vset(0), to_upper)), move = vsub(point, y);
        vstore(s.lead + i, halpern(vload(s.anchor + i), vadd(point, move), w));
        if (keep) vstore(s.point + i, point), vstore(s.move + i, move);
    }
}

static void bounds_step(const Span *span, const double *product, const Pace *pace) {
    if (pace->keep) step_bounds(*span, product, pace, 1);
    else step_bounds(*span, product, pace, 0);
}

static void ranges_step(const Span *span, const double *product, const Pace *pace) {
    if (pace->keep) step_ranges(*span, product, pace, 1);
    else step_ranges(*span, product, pace, 0);
}

/* Rows and columns alike have a value between bounds, and a multiplier. A row's fault is its value
 * outside the bounds, and a column's is a multiplier that no finite bound backs. */
INLINE void measure_box(const Span s, const double *terms, double *sums, int rows) {
    const vec zero = vset(0), infinity = vset(INFINITY);
    vec objective = zero, support = zero, squares = zero, gap = zero, relative = zero, worst = zero;
    EACH_BLOCK(s) {
        vec lower = READ(s.lower), upper = READ(s.upper), point = vload(s.point + i), image = vload(s.image + i);
        vec value = rows ? image : point, multiplier = rows ? point : vsub(READ(s.cost), image);
        vec bound = vif_less(zero, multiplier, lower, upper);
        vec fault = vabs(rows ? vsub(value, vclip(value, lower, upper))
                              : vif_less(vabs(bound), infinity, zero, multiplier));
        bound = vif_less(vabs(bound), infinity, bound, zero);
        if (!rows) objective = vadd(objective, vmul(READ(s.cost), value));
        support = vadd(support, vmul(multiplier, bound));
        squares = vadd(squares, vmul(fault, fault));
        gap = vadd(gap, vmul(multiplier, vsub(value, bound)));
        relative = vmax(relative, vdiv(fault, vmax(vload(s.least + i), vload(terms + i))));
        worst = vmax(worst, fault);
    }
    sums[OBJECTIVE] = vsum(objective);
    sums[SUPPORT] = vsum(support);
    sums[SQUARES] = vsum(squares);
    sums[GAP] = vsum(gap);
    sums[WORST_RELATIVE] = vlargest(relative);
    sums[WORST] = vlargest(worst);
}

static void bounds_measure(const Span *span, const double *terms, double *sums) { measure_box(*span, terms, sums, 0); }
static void ranges_measure(const Span *span, const double *terms, double *sums) { measure_box(*span, terms, sums, 1); }

/* A coordinate rests if it is on a bound, or is a zero multiplier, and has not moved in this epoch.
 * Its margin is then its reduced cost or slack in the metric of the steps; otherwise it is 0.
 * SQUARES sums the negative margins: the residual that the resting coordinates hold back. */
INLINE void price_box(const Span s, double *sums, int rows) {
    const vec zero = vset(0), infinity = vset(INFINITY);
    vec squares = zero;
    EACH_BLOCK(s) {
        vec lower = READ(s.lower), upper = READ(s.upper), point = vload(s.point + i), image = vload(s.image + i);
        vec room, active;
        if (rows) {
            room = vmin(vsub(image, lower), vsub(upper, image));
            active = vabs(point);
        } else {
            vec reduced = vsub(READ(s.cost), image);
            room = vmin(vif_less(point, upper, reduced, infinity), vif_less(lower, point, vsub(zero, reduced), infinity));
            active = vmin(vsub(point, lower), vsub(upper, point));
        }
        vec margin = vmul(vmul(room, vload(s.step + i)), vabs(room));
        margin = vif_less(zero, vadd(active, vload(s.far + i)), zero, margin);
        squares = vsub(squares, vmin(margin, zero));
        vstore(s.margin + i, margin);
    }
    sums[SQUARES] = vsum(squares);
}

static void bounds_price(const Span *span, double *sums) { price_box(*span, sums, 0); }
static void ranges_price(const Span *span, double *sums) { price_box(*span, sums, 1); }

static void side_tally(const Span *span, double *sums) {
    const Span s = *span;
    vec moves = vset(0), travels = moves, masses = moves, sizes = moves;
    EACH_BLOCK(s) {
        vec metric = vdiv(vset(1), vload(s.step + i)), move = vload(s.move + i), point = vload(s.point + i);
        vec travel = vabs(vsub(point, vload(s.anchor + i))), far = vmax(vload(s.far + i), travel);
        vstore(s.far + i, far);
        moves = vadd(moves, vmul(vmul(move, metric), move));
        travels = vadd(travels, vmul(vmul(travel, metric), travel));
        sizes = vadd(sizes, vmul(vmul(point, metric), point));
        masses = vadd(masses, vmul(far, vload(s.density + i)));
    }
    sums[MOVE] = vsum(moves);
    sums[TRAVEL] = vsum(travels);
    sums[MASS_TRAVEL] = vsum(masses);
    sums[SIZE] = vsum(sizes);
}

INLINE vec eighths_power(vec whole, vec half, vec quarter, vec eighth, int eighths) {
    vec power = eighths & 8 ? whole : eighths & 4 ? half : vset(1);
    if (eighths & 2) power = vmul(power, quarter);
    return eighths & 1 ? vmul(power, eighth) : power;
}

static void side_follow(const Span *span, const Follow *rule) {
    const Span s = *span;
    const vec gain = vset(rule->gain), rest = vset(rule->rest);
    const int up = rule->up, down = rule->down;
    EACH_BLOCK(s) {
        vec weight = vload(s.weight + i);
        vec ratio = vdiv(vadd(vmul(gain, vload(s.far + i)), vmul(rest, vload(s.scale + i))), weight);
        vec half = vsqrt(ratio), quarter = vsqrt(half), eighth = (up | down) & 1 ? vsqrt(quarter) : quarter;
        vec change = vif_less(vset(1), ratio, eighths_power(ratio, half, quarter, eighth, up),
                              eighths_power(ratio, half, quarter, eighth, down));
        vstore(s.weight + i, vmul(weight, change));
        vstore(s.move + i, vsub(vload(s.point + i), vload(s.anchor + i)));
    }
}

/* t = p / (|A|'q) and s = q / (|A|p) keep ||sqrt(s) A sqrt(t)|| <= 1 for any positive p and q
 * (Schur's test), and so does any shorter step. */
static void side_set_steps(const Span *span, const double *load, double least_load, double *sums) {
    const Span s = *span;
    vec travels = vset(0);
    EACH_BLOCK(s) {
        vec bounded = vmax(vload(load + i), vmul(vset(least_load), vload(s.density + i)));
        vec step = vdiv(vload(s.weight + i), bounded), travel = vload(s.move + i);
        vstore(s.step + i, step);
        travels = vadd(travels, vmul(vdiv(travel, step), travel));
    }
    sums[TRAVEL] = vsum(travels);
}

/* One pass of Ruiz's scaling, from `weight` to `scale`. */
static void side_equilibrate(const Span *span, const double *largest) {
    const Span s = *span;
    EACH_BLOCK(s) {
        vec weight = vload(s.weight + i), size = vload(largest + i);
        vstore(s.scale + i, vif_less(vset(0), size, vsqrt(vdiv(weight, size)), weight));
    }
}

static const SideKernels side_kernels = {
    .bounds = {bounds_step, bounds_measure, bounds_price},
    .ranges = {ranges_step, ranges_measure, ranges_price},
    .tally = side_tally,
    .follow = side_follow,
    .set_steps = side_set_steps,
    .equilibrate = side_equilibrate,
};

#undef EACH_BLOCK
#undef READ
