/* exp(x) for x <= 0, within 2 ulp. Below -708.7 it is 0. */

INLINE vec vline(double constant, double slope, vec x) { return vadd(vset(constant), vmul(vset(slope), x)); }

INLINE vec vexp_nonpositive(vec argument) {
    /* At this least argument k + 1023 is 0, which stands for the number 0. */
    const vec x = vmax(vset(-709), argument);

    /* x = k ln 2 + r. Adding 1.5 * 2^52 rounds to a whole k, and leaves k + 1023 in the low bits.
     * ln 2 comes in two parts, the first short enough that its product with k is exact. */
    const double rounder = 0x1.8p52 + 1023;
    const vec biased = vline(rounder, 0x1.71547652b82fep0, x), k = vsub(biased, vset(rounder));
    const vec r = vsub(vsub(x, vmul(k, vset(0x1.62e42feep-1))), vmul(k, vset(0x1.a39ef35793c76p-33)));

    /* (e^r - 1 - r) / r^2: Taylor's series, economised to degree 9 by Chebyshev polynomials on |r| <= 0.3466.
     * Estrin's order keeps the chains of dependence short. */
    const vec r2 = vmul(r, r), r4 = vmul(r2, r2);
    const vec low = vadd(vline(0x1.0000000000001p-1, 0x1.5555555555557p-3, r),
                         vmul(r2, vline(0x1.5555555553d63p-5, 0x1.11111111100dcp-7, r)));
    const vec middle = vadd(vline(0x1.6c16c1788b9a4p-10, 0x1.a01a01abe7b65p-13, r),
                            vmul(r2, vline(0x1.a019b90e3c799p-16, 0x1.71de023288d0bp-19, r)));
    const vec high = vline(0x1.289184013c6bbp-22, 0x1.af4de76a90952p-26, r);
    const vec rest = vadd(low, vmul(r4, vadd(middle, vmul(r4, high))));
    return vmul(vadd(vset(1), vadd(r, vmul(r2, rest))), vshift_bits(biased, 52));
}
