/* Null distributions. They follow nulls/quadratic.py and nulls/combine.py step by step. */
#pragma once

#include "vectors.h"

/* quadratic.c: log P(sum of w_j u_j^2 > observed), for u uniform on a sphere in `rank` dimensions,
   of which `count` have weights. Overwrites the weights. */
double quadratic_log_tail(double *weights, Index count, Index rank, double observed);

/* The log tail of a Beta distribution, at x = exp(-(cell / cells_per_unit)^2). */
typedef struct {
    const double *values;
    double cells_per_unit;
} BetaTable;

/* A p-value that is yet to be evaluated: log p = log P(Beta < limit) + penalty. `limit` is the
   unexplained share of variance of the test that decides, and `penalty` is for its rank. */
typedef struct {
    double limit, penalty;
} Decisive;

/* `floors` are lower bounds on the tail, in cells that cover 32 octaves of a statistic's odds. */
enum { CELL_BITS = 5, CELLS = 32 << CELL_BITS };
typedef struct {
    BetaTable exact;
    double floors[CELLS];
} SimesTables;

/* simes.c */
void tabulate_floors(SimesTables *tables, BetaTable exact);
/* The statistic that decides Simes' rule. Overwrites them, and as much scratch. It reads, but does
   not use, up to a BLOCK past the end of each. */
Decisive simes(double *unexplained, Index count, const SimesTables *tables, double *scratch);
