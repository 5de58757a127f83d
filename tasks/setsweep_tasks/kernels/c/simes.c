/* Simes' rule, by a quicksort that leaves alone the ranges which cannot hold the minimum. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "nulls.h"

typedef struct {
    BetaTable table;
    double count, least_log_p;
    Decisive best;
} Search;

/* log P(Beta < x), interpolated in the table. */
static double log_tail(BetaTable table, double x) {
    const double place = sqrt(-log(x)) * table.cells_per_unit;
    const Index cell = (Index)place;
    return table.values[cell] + (table.values[cell + 1] - table.values[cell]) * (place - cell);
}

/* Lowers the search's least log p + log(count / rank), over the unsorted statistics that have the
   ranks from `start` to `end`. Their log tails are at least `floor` and their penalties at least
   `last_penalty`, so the range is skipped if that sum cannot win. */
static void search_range(Search *search, double *values, double *scratch, Index start, Index end,
                         double floor, double last_penalty) {
    while (start < end && floor + last_penalty < search->least_log_p) {
        /* A scattered pick, so that no order of the features is slow. */
        const uint32_t scatter = (uint32_t)(start + 3 * end) * 2654435761u;
        const double pivot = values[start + (Index)((uint64_t)scatter * (end - start) >> 32)];
        Index below = start, above = end;
        for (Index j = start; j < end; j++) {
            const double x = values[j];
            scratch[below] = scratch[above - 1] = x;
            below += x < pivot, above -= x > pivot;
        }
        const double tail = log_tail(search->table, pivot), penalty = log(search->count / above);
        if (tail + penalty < search->least_log_p)
            search->least_log_p = tail + penalty, search->best = (Decisive){pivot, penalty};
        double *spare = values;
        values = scratch, scratch = spare;
        if (below > start)
            search_range(search, values, scratch, start, below, floor, log(search->count / below));
        start = above, floor = tail;
    }
}

/* The statistic that minimises p * count / rank, with its log(count / rank). */
Decisive simes(double *unexplained, Index count, BetaTable table, double *scratch) {
    double smallest = 1;
    for (Index j = 0; j < count; j++) {
        const double x = unexplained[j];
        if (isnan(x)) return (Decisive){NAN, NAN};
        unexplained[j] = x < 1 ? larger(x, DBL_EPSILON) : 1;
        smallest = smallest < unexplained[j] ? smallest : unexplained[j];
    }
    const double floor = log_tail(table, smallest), penalty = log(count);
    Search search = {table, count, floor + penalty, {smallest, penalty}};
    search_range(&search, unexplained, scratch, 0, count, floor, 0);
    return search.best;
}

/* `simes` for each of `height` rows of statistics. `scratch` is as long as two of them. */
EXPORTED void simes_of_rows(const double *rows, int64_t height, int64_t count, const double *table,
                            double cells_per_unit, double *scratch, Decisive *found) {
    for (Index i = 0; i < height; i++) {
        memcpy(scratch, rows + i * count, count * sizeof(double));
        found[i] = simes(scratch, count, (BetaTable){table, cells_per_unit}, scratch + count);
    }
}
