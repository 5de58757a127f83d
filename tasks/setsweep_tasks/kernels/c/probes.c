#include "probes.h"

#include <float.h>

/* For LANES probes, the sum of their squared residuals, each times its sample's Welch weight. */
INLINE Doubles welch_estimates(Matrix probes, Doubles along, Design design) {
    Doubles welch[LANES];
    clear(welch);
    for (Index j = 0; j < design.n; j += LANES)
        UNROLLED for (int i = 0; i < LANES; i++) {
            const Doubles residual = AT(row(probes, i)[j]) - along[i] * AT(design.direction[j]);
            welch[i] += residual * residual * AT(design.welch_weights[j]);
        }
    return totals(welch);
}

/* Fills a `Sums` for every LANES rows of `probes`. */
void sums_of_squares(Sums *sums, Matrix probes, Index count, Design design) {
    for (Index first = 0; first < count; first += LANES) {
        const Matrix block = submatrix(probes, first, 0);
        Doubles products[LANES], squares[LANES], welch = {0};
        clear(products), clear(squares);
        for (Index j = 0; j < design.n; j += LANES)
            UNROLLED for (int i = 0; i < LANES; i++) {
                products[i] += AT(row(block, i)[j]) * AT(design.direction[j]);
                squares[i] += AT(row(block, i)[j]) * AT(row(block, i)[j]);
            }
        const Doubles along = totals(products), length = totals(squares);
        if (design.welch_weights) welch = welch_estimates(block, along, design);
        *sums++ = (Sums){along * along, length, welch};
    }
}

INLINE Doubles pooled_noise(Sums sums) {
    return at_least(sums.length - sums.along, repeated(DBL_MIN));
}

/* Each probe's residual / (residual + explained). The residual is the larger of Welch's and the
   pooled one, which is first raised by the set's mean ratio of the two. */
void unexplained_shares(double *shares, const Sums *sums, Index count, double trust) {
    /* One feature says little of a small group's variance, but the set as a whole says much. */
    Doubles ratios = {0};
    for (Index i = 0; i < count; i += LANES)
        ratios += zero_past(sums[i / LANES].welch / pooled_noise(sums[i / LANES]), i, count);
    const double usual = larger(total(ratios) / count, 1);
    for (Index i = 0; i < count; i += LANES) {
        const Sums probe = sums[i / LANES];
        const Doubles borrowed = trust * at_least(1 - probe.length, repeated(0));
        const Doubles noise = at_least(pooled_noise(probe) * usual, probe.welch) + borrowed * usual;
        AT(shares[i]) = noise / (noise + probe.along);
    }
}
