/* Cholesky's factor and its inverse, a block of rows at a time. */
#include <math.h>
#include <string.h>

#include "matrices.h"

enum { PANEL = 3 * BLOCK };

/* One step of forward substitution, in the columns from `start` to `end`: row i of `out` becomes
   scale * (itself - sum of upper[k][i] * row k), over the rows k of its block, first <= k < i. */
INLINE void substitute(Matrix out, Matrix upper, Index first, Index i, Index start, Index end,
                       double scale) {
    double slopes[BLOCK];
    for (Index k = first; k < i; k++) slopes[k - first] = row(upper, k)[i];
    for (Index j = start; j < end; j += LANES) {
        Doubles left = AT(row(out, i)[j]);
        for (Index k = first; k < i; k++) left -= slopes[k - first] * AT(row(out, k)[j]);
        AT(row(out, i)[j]) = scale * left;
    }
}

/* Blocked Cholesky: `upper` becomes U, with U'U = gram + ridge I. */
void factorise(Matrix upper, Matrix gram, double ridge, Index side) {
    const Index width = padded(side);
    for (Index first = 0; first < side; first += BLOCK) {
        for (Index i = first; i < first + BLOCK; i++) {
            memcpy(row(upper, i) + first, row(gram, i) + first, (width - first) * sizeof(double));
            row(upper, i)[i] += ridge;
        }
        Matrix above = submatrix(upper, 0, first);
        if (first)
            multiply(submatrix(upper, first, first), SUBTRACT, transposed(above), above, BLOCK,
                     width - first, first);
        for (Index i = first; i < least(first + BLOCK, side); i++) {
            double pivot = row(upper, i)[i];
            for (Index k = first; k < i; k++) pivot -= row(upper, k)[i] * row(upper, k)[i];
            substitute(upper, upper, first, i, first, width, 1 / sqrt(pivot));
        }
    }
}

/* `out` becomes the lower triangle that is the inverse of U', by blocked forward substitution. */
void invert_factor(Matrix out, Matrix upper, Index side) {
    for (Index first = 0; first < side; first += BLOCK) {
        memset(row(out, first), 0, BLOCK * out.stride * sizeof(double));
        for (Index j = 0; j < first; j += PANEL)
            multiply(submatrix(out, first, j), SUBTRACT, transposed(submatrix(upper, j, first)),
                     submatrix(out, j, j), BLOCK, least(PANEL, first - j), first - j);
        for (Index i = first; i < least(first + BLOCK, side); i++) {
            row(out, i)[i] = 1;
            substitute(out, upper, first, i, 0, first + BLOCK, 1 / row(upper, i)[i]);
        }
    }
}

/* x' (U'U)^-1 x: the squared length of the solution of U' y = x. Overwrites x. */
double inverse_quadratic_form(Matrix upper, double *x, Index side) {
    double form = 0;
    for (Index i = 0; i < side; i++) {
        double solved = x[i] * (1 / row(upper, i)[i]);
        form += solved * solved;
        for (Index j = i / LANES * LANES; j < side; j += LANES)
            AT(x[j]) -= solved * AT(row(upper, i)[j]);
    }
    return form;
}
