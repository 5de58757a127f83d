/* Simes' rule, by a quicksort that leaves alone the ranges which cannot hold the minimum. Lower
   bounds from a coarse table spare nearly all logarithms. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "nulls.h"

enum { SHORT_RANGE = 32, LEAST_OCTAVE = -12, UNUSED_BITS = 52 - CELL_BITS };
static const int64_t FIRST_CELL = (1023 + LEAST_OCTAVE) << CELL_BITS;

/* `level` is the least p / rank so far, and `least_log_p` its log after the factor `count`. */
typedef struct {
    const SimesTables *tables;
    double count, level, least_log_p;
    Decisive best;
} Search;

/* log P(Beta < x), interpolated in the table. */
static double log_tail(BetaTable table, double x) {
    const double place = sqrt(-log(x)) * table.cells_per_unit;
    const Index cell = (Index)place;
    return table.values[cell] + (table.values[cell + 1] - table.values[cell]) * (place - cell);
}

void tabulate_floors(SimesTables *tables, BetaTable exact) {
    tables->exact = exact;
    for (int64_t cell = 0; cell < CELLS - 1; cell++) {
        const Doubles odds = (Doubles)((FIRST_CELL + cell + 1 + (Longs){0}) << UNUSED_BITS);
        tables->floors[cell] = exp(log_tail(exact, 1 / (1 + odds[0]))) * (1 - 1e-9);
    }
    tables->floors[CELLS - 1] = 0;
}

/* A statistic's cell is given by the leading bits of its odds (1 - x) / x. */
INLINE Longs cells_of(Doubles x) {
    const Longs cells = ((Longs)((1 - x) / x) >> UNUSED_BITS) - FIRST_CELL;
    const Longs is_past = cells >= CELLS;
    return (cells & (cells > 0) & ~is_past) | (is_past & (CELLS - 1));
}

static void consider(Search *search, double x, Index rank) {
    const double penalty = log(search->count / rank);
    const double log_p = log_tail(search->tables->exact, x) + penalty;
    if (log_p >= search->least_log_p) return;
    search->least_log_p = log_p, search->best = (Decisive){x, penalty};
    search->level = exp(log_p) / search->count;
}

/* A few statistics are ranked by comparing all pairs, which needs no branch. */
static void search_short_range(Search *search, const double *values, Index start, Index end) {
    const Index count = end - start;
    double bounds[SHORT_RANGE], lowest = INFINITY;
    Index ranks[SHORT_RANGE], likeliest = 0;
    for (Index first = 0; first < count; first += LANES) {
        Doubles x;
        memcpy(&x, values + start + first, sizeof x);
        Longs rank = start + (Longs){0};
        for (Index j = start; j < end; j++) rank -= x >= values[j];
        const Longs cells = cells_of(x);
        Doubles floors;
        UNROLLED for (int i = 0; i < LANES; i++) floors[i] = search->tables->floors[cells[i]];
        floors /= __builtin_convertvector(rank, Doubles);
        memcpy(bounds + first, &floors, sizeof floors), memcpy(ranks + first, &rank, sizeof rank);
    }
    for (Index j = 0; j < count; j++)
        likeliest = bounds[j] < lowest ? j : likeliest, lowest = smaller(bounds[j], lowest);
    if (lowest > search->level) return;
    consider(search, values[start + likeliest], ranks[likeliest]);
    bounds[likeliest] = INFINITY;
    for (Index j = 0; j < count; j++)
        if (bounds[j] <= search->level) consider(search, values[start + j], ranks[j]);
}

/* Lowers the search's level, over the unsorted statistics that have the ranks from `start` to
   `end`. Their tails are at least `floor`, so the range is skipped if that cannot win. */
static void search_range(Search *search, double *values, double *scratch, Index start, Index end,
                         double floor) {
    while (start < end && floor <= search->level * end) {
        if (end - start <= SHORT_RANGE) {
            search_short_range(search, values, start, end);
            return;
        }
        /* A scattered pick, so that no order of the features is slow. */
        const uint32_t scatter = (uint32_t)(start + 3 * end) * 2654435761u;
        const double pivot = values[start + (Index)((uint64_t)scatter * (end - start) >> 32)];
        Index below = start, above = end;
        for (Index j = start; j < end; j++) {
            const double x = values[j];
            scratch[below] = scratch[above - 1] = x;
            below += x < pivot, above -= x > pivot;
        }
        double *spare = values;
        values = scratch, scratch = spare;
        search_range(search, values, scratch, start, below, floor);
        start = above, floor = search->tables->floors[cells_of(repeated(pivot))[0]];
        if (floor <= search->level * above) consider(search, pivot, above);
    }
}

/* The statistic that minimises p * count / rank, with its log(count / rank). */
Decisive simes(double *unexplained, Index count, const SimesTables *tables, double *scratch) {
    for (Index j = 0; j < count; j++) {
        const double x = unexplained[j];
        if (isnan(x)) return (Decisive){NAN, NAN};
        unexplained[j] = smaller(larger(x, DBL_EPSILON), 1);
    }
    Search search = {tables, count, DBL_MAX, INFINITY, {NAN, NAN}};
    search_range(&search, unexplained, scratch, 0, count, 0);
    return search.best;
}

/* `simes` for each of `height` rows of statistics. `scratch` is as long as two of them and a
   BLOCK. */
EXPORTED void simes_of_rows(const double *rows, int64_t height, int64_t count, const double *table,
                            double cells_per_unit, double *scratch, Decisive *found) {
    SimesTables tables;
    tabulate_floors(&tables, (BetaTable){table, cells_per_unit});
    for (Index i = 0; i < height; i++) {
        memcpy(scratch, rows + i * count, count * sizeof(double));
        found[i] = simes(scratch, count, &tables, scratch + count);
    }
}
