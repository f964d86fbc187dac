/* exp(x) for x <= 0, within 2 ulp. Below -708 it is 0, since subnormal numbers are slow. */

INLINE vec vline(double constant, double slope, vec x) { return vadd(vset(constant), vmul(vset(slope), x)); }

INLINE vec vexp_nonpositive(vec argument) {
    const vec least = vset(-708), x = vmax(least, argument);

    /* x = k ln 2 + r. Adding 1.5 * 2^52 rounds to a whole k, and leaves k + 1023 in the low bits.
     * ln 2 comes in two parts, the first short enough that its product with k is exact. */
    const double rounder = 0x1.8p52 + 1023;
    const vec biased = vline(rounder, 0x1.71547652b82fep0, x), k = vsub(biased, vset(rounder));
    const vec r = vsub(vsub(x, vmul(k, vset(0x1.62e42feep-1))), vmul(k, vset(0x1.a39ef35793c76p-33)));

    /* Taylor's series to r^13, in Estrin's order for short chains of dependence. */
    const vec r2 = vmul(r, r), r4 = vmul(r2, r2);
    const vec low = vadd(vline(1. / 2, 1. / 6, r), vmul(r2, vline(1. / 24, 1. / 120, r)));
    const vec middle = vadd(vline(1. / 720, 1. / 5040, r), vmul(r2, vline(1. / 40320, 1. / 362880, r)));
    const vec high =
        vadd(vline(1. / 3628800, 1. / 39916800, r), vmul(r2, vline(1. / 479001600, 1. / 6227020800, r)));
    const vec rest = vadd(low, vmul(r4, vadd(middle, vmul(r4, high))));
    const vec series = vadd(vset(1), vadd(r, vmul(r2, rest)));

    return vif_less(argument, least, vset(0), vmul(series, vshift_bits(biased, 52)));
}
