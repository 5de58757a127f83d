/* Sums over the members of sets, each in the order of its members. */
#include "vectors.h"

/* Row i of `out` is the sum of set i's rows. Both are padded to `width`, and aligned. */
EXPORTED void sum_rows(const double *rows, int64_t width, const int32_t *members,
                       const int64_t *offsets, int64_t count, double *out) {
    for (Index i = 0; i < count; i++)
        for (Index j = 0; j < width; j += LANES) {
            Doubles sum = {0};
            for (Index k = offsets[i]; k < offsets[i + 1]; k++)
                sum += AT(rows[members[k] * width + j]);
            AT(out[i * width + j]) = sum;
        }
}
