/* For each unit row, the two others that are most correlated with it. */
#pragma once

#include "matrices.h"

enum { MOST_NEIGHBOURS = 1024 };

typedef struct {
    int32_t first, second;
} Pair;

typedef struct {
    Matrix matrix;
    Index count, width;
} Rows;

/* Both fill `pairs`, and give 0 if different rows tie for second place: rounding would decide. */
int neighbours_from_gram(Pair *pairs, Rows rows, Matrix gram);
int neighbours_from_rows(Pair *pairs, Rows rows, double *scratch);
/* How many doubles `neighbours_from_rows` needs. */
Index neighbour_scratch_size(Index count, Index width);

/* Each of LANES rows from `start` on, less its ridge regression on its pair. */
void residuals_on_neighbours(Matrix out, Rows rows, Index start, const Pair *pairs, double ridge);
