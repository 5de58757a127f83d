/* `Samples.unit_features` and `Samples.moderated_features`, in padded rows. */
#include <math.h>
#include <string.h>

#include "matrices.h"

/* Takes its mean off each of LANES rows. */
static void centre(Matrix rows, Index n) {
    double origins[LANES];
    Doubles sums[LANES] = {{0}};
    /* Taking one sample off first is exact, which keeps a small spread around a large value. */
    UNROLLED for (int i = 0; i < LANES; i++) origins[i] = row(rows, i)[0];
    for (Index j = 0; j < n; j += LANES)
        UNROLLED for (int i = 0; i < LANES; i++)
            sums[i] += AT(row(rows, i)[j]) = zero_past(AT(row(rows, i)[j]) - origins[i], j, n);
    const Doubles means = totals(sums) / (double)n;
    for (Index j = 0; j < n; j += LANES)
        UNROLLED for (int i = 0; i < LANES; i++)
            AT(row(rows, i)[j]) = zero_past(AT(row(rows, i)[j]) - means[i], j, n);
}

/* Divides each of LANES rows y by sqrt(|y|^2 + borrowed). */
static void scale(Matrix rows, Index n, Doubles borrowed) {
    Doubles squares[LANES] = {{0}};
    for (Index j = 0; j < n; j += LANES)
        UNROLLED for (int i = 0; i < LANES; i++)
            squares[i] += AT(row(rows, i)[j]) * AT(row(rows, i)[j]);
    const Doubles lengths = totals(squares) + borrowed;
    for (int i = 0; i < LANES; i++) {
        const double factor = 1 / sqrt(lengths[i] < DBL_MIN ? DBL_MIN : lengths[i]);
        for (Index j = 0; j < n; j += LANES) AT(row(rows, i)[j]) *= factor;
    }
}

/* Copies the rows to `out`, padded both ways, and centres and scales them.
   `borrowed` has each feature's d0 s0^2, or is NULL. */
EXPORTED void scale_rows(const double *values, int64_t height, int64_t n, int is_centred,
                         const double *borrowed, double *out) {
    for (Index first = 0; first < height; first += LANES) {
        const Matrix rows = {out + first * padded(n), padded(n)};
        Doubles added = {0};
        memset(rows.at, 0, LANES * rows.stride * sizeof(double));
        for (Index i = 0; i < least(LANES, height - first); i++) {
            memcpy(row(rows, i), values + (first + i) * n, n * sizeof(double));
            if (borrowed) added[i] = borrowed[first + i];
        }
        if (is_centred) centre(rows, n);
        scale(rows, n, added);
    }
}
