/* The four components of `omnibus` for many sets. methods/omnibus.py has the formulas. A set is
   wide if it has at least as many features as there are samples. Its Gram matrix K is taken on the
   smaller `side`: over the samples if it is wide, and else over the features. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "neighbours.h"
#include "nulls.h"
#include "probes.h"

enum { RIDGES = 2, CHUNK = 64, ROWS_AHEAD = 16 };

/* As in kernels/omnibus.py, which describes the fields. */
typedef struct {
    const double *rows, *direction, *welch_weights;
    BetaTable table;
    double ridges[RIDGES], neighbour_ridge, trust;
    int64_t samples, rank, fewest_neighbours, most_neighbours, is_moderated;
} Problem;

typedef struct {
    double dense[RIDGES];
    Decisive sparse, last;
} Components;

/* What a set's dense components need besides its eigenvalues, of which `count` are not 0. */
typedef struct {
    Index side, count;
    double unit, ridges[RIDGES], along[RIDGES], welch[RIDGES];
} Forms;

/* One set at a time, in arrays that are large enough for any. */
typedef struct {
    Problem problem;
    SimesTables tables;
    Design design;
    Index size, n, side;
    int is_wide;
    Matrix rows, gram, upper, lower, chunk;
    Tridiagonals spectra;
    double *values, *vector, *shares, *scratch;
    Sums *sums;
    Pair *pairs;
} Work;

/* Simes' rule over the t-tests of `work->sums`. */
static Decisive simes_component(Work *work) {
    unexplained_shares(work->shares, work->sums, work->size, work->problem.trust);
    return simes(work->shares, work->size, &work->tables, work->scratch);
}

/* Simes' rule over the features multiplied by (K + ridge I)^-1, which shrinks away what they have
   in common. `lower` must hold the inverse Cholesky factor, and `upper` is overwritten. */
static Decisive shrunken_component(Work *work) {
    const Matrix inverse = work->upper;
    const Matrix left = work->is_wide ? work->rows : inverse;
    const Matrix right = work->is_wide ? inverse : work->rows;
    gram_of_triangle(inverse, work->lower, work->side);
    for (Index first = 0; first < work->size; first += CHUNK) {
        const Index height = least(CHUNK, work->size - first);
        multiply(work->chunk, SET, plain(submatrix(left, first, 0)), right, height, work->n,
                 work->side);
        sums_of_squares(work->sums + first / LANES, work->chunk, height, work->design);
    }
    return simes_component(work);
}

/* Finds a feature that shifts apart from its neighbours, the two in the set that are most
   correlated with it. Each feature's residual on them gets a t-test, and Simes' rule gives one
   p-value. The labels play no part in choosing neighbours, so the t-tests stay valid. If two
   features tie as a neighbour, rounding would decide: the result is NaN, and NumPy takes over. */
static Decisive neighbour_component(Work *work) {
    const Rows rows = {work->rows, work->size, work->n};
    const int is_clear = work->is_wide ? neighbours_from_rows(work->pairs, rows, work->scratch)
                                       : neighbours_from_gram(work->pairs, rows, work->gram);
    if (!is_clear) return (Decisive){NAN, NAN};
    memset(work->pairs + work->size, 0, (padded(work->size) - work->size) * sizeof(Pair));
    for (Index first = 0; first < work->size; first += LANES) {
        residuals_on_neighbours(work->chunk, rows, first, work->pairs,
                                work->problem.neighbour_ridge);
        sums_of_squares(work->sums + first / LANES, work->chunk, LANES, work->design);
    }
    return simes_component(work);
}

/* Simes' rule over the features' moderated t-tests. */
static Decisive moderated_component(Work *work) {
    sums_of_squares(work->sums, work->rows, work->size, work->design);
    return simes_component(work);
}

/* The ordinary t-test of the sum of the features, as its unexplained share of variance. It is one
   test, so it has no penalty for its rank. */
static Decisive directional_component(Work *work) {
    double *sum = work->chunk.at;
    memset(sum, 0, padded(work->n) * sizeof(double));
    for (Index i = 0; i < work->size; i++)
        for (Index j = 0; j < work->n; j += LANES) AT(sum[j]) += AT(row(work->rows, i)[j]);
    sums_of_squares(work->sums, (Matrix){sum, 0}, 1, work->design);
    unexplained_shares(work->shares, work->sums, 1, 0);
    return (Decisive){work->shares[0], 0};
}

/* The dense form is W = K (K + ridge I)^-1. With X the inverse factor, that is I - ridge X'X for a
   wide set, and (X rows)' (X rows) for a narrow one. This is c' W c, for the direction c. */
static double dense_along(Work *work, double ridge) {
    const double *direction = work->design.direction;
    for (Index i = 0; i < padded(work->side); i++)
        work->vector[i] =
            work->is_wide ? direction[i] : dot(row(work->rows, i), direction, work->n);
    const double form = inverse_quadratic_form(work->upper, work->vector, work->side);
    return work->is_wide ? larger(1 - ridge * form, 0) : form;
}

/* Welch's estimate of the form's residual sum of squares, whose pooled one is trace W - c' W c. */
static double dense_welch(Work *work, double ridge) {
    const Design design = work->design;
    if (work->is_wide) sums_of_squares(work->sums, work->lower, work->side, design);
    for (Index first = 0; !work->is_wide && first < work->side; first += CHUNK) {
        const Index height = least(CHUNK, work->side - first);
        multiply(work->chunk, SET, plain(submatrix(work->lower, first, 0)), work->rows, height,
                 work->n, first + height);
        sums_of_squares(work->sums + first / LANES, work->chunk, height, design);
    }
    Doubles welch = {0}, of_identity = {0};
    for (Index i = 0; i < work->side; i += LANES) welch += work->sums[i / LANES].welch;
    if (!work->is_wide) return total(welch);
    for (Index j = 0; j < work->n; j += LANES) {
        const Doubles direction = AT(design.direction[j]);
        of_identity += AT(design.welch_weights[j]) * (1 - direction * direction);
    }
    return total(of_identity) - ridge * total(welch);
}

/* Copies the set's rows, and makes their Gram matrix on the smaller side. */
static void take_set(Work *work, const int32_t *members, Index size) {
    const Index n = work->n;
    work->size = size, work->is_wide = size >= n, work->side = least(size, n);
    work->gram.stride = work->upper.stride = work->lower.stride = stride_for(work->side);
    const Matrix all = {(double *)work->problem.rows, padded(n)};
    const Matrix rows = work->rows;
    for (Index i = 0; i < size; i++) {
        const double *feature = row(all, members[i]);
        const double *soon = row(all, members[least(i + ROWS_AHEAD, size - 1)]);
        for (Index j = 0; j < n; j += LANES) {
            __builtin_prefetch(soon + j);
            AT(row(rows, i)[j]) = AT(feature[j]);
        }
    }
    memset(row(work->rows, size), 0, (padded(size) - size) * work->rows.stride * sizeof(double));
    if (work->is_wide) {
        gram_of_columns(work->gram, work->rows, size, n);
    } else {
        Matrix columns = {work->scratch, stride_for(size)};
        transpose(columns, work->rows, size, n);
        gram_of_columns(work->gram, columns, n, size);
    }
}

/* Sets come by size, from anywhere in memory. This fetches the first rows of the one at
   `places[0]`, and the members of the next. */
INLINE void foresee(Work *work, const int32_t *members, const int64_t *offsets,
                    const int64_t *places) {
    const int64_t *next = offsets + places[0], *later = offsets + places[1];
    for (Index i = next[0]; i < least(next[1], next[0] + 2 * ROWS_AHEAD); i++)
        __builtin_prefetch(work->problem.rows + members[i] * padded(work->n));
    for (Index i = later[0]; i < least(later[1], later[0] + MOST_NEIGHBOURS); i += 2 * BLOCK)
        __builtin_prefetch(members + i);
}

/* Computes the set's sparse and last components, and its dense statistics. Their null needs K's
   eigenvalues, so K is left in tridiagonal form in one lane, to be solved with other sets'. */
static Forms begin_set(Work *work, int lane, Components *components) {
    const Problem *problem = &work->problem;
    const Index size = work->size;
    *components = (Components){{NAN, NAN}, {NAN, NAN}, {NAN, NAN}};
    double trace = 0;
    for (Index i = 0; i < work->side; i++) trace += row(work->gram, i)[i];
    if (!isfinite(trace)) return (Forms){.count = 0};

    Forms forms = {.side = work->side, .count = least(size, problem->rank)};
    for (int r = 0; r < RIDGES; r++) {
        const int shrinks = r == 0 && !problem->is_moderated;
        const double level = (problem->is_moderated ? trace : size) / forms.count;
        const double ridge = forms.ridges[r] = level * problem->ridges[r];
        factorise(work->upper, work->gram, ridge, work->side);
        forms.along[r] = dense_along(work, ridge);
        if (shrinks || problem->welch_weights) invert_factor(work->lower, work->upper, work->side);
        if (problem->welch_weights) forms.welch[r] = dense_welch(work, ridge);
        if (shrinks) components->sparse = shrunken_component(work);
    }
    if (problem->is_moderated)
        components->sparse = moderated_component(work),
        components->last = directional_component(work);
    else if (size >= problem->fewest_neighbours && size <= problem->most_neighbours)
        components->last = neighbour_component(work);
    forms.unit = trace > 0 ? trace / work->side : 1;
    tridiagonalise(work->spectra, lane, work->gram, work->side, forms.unit, work->scratch);
    return forms;
}

/* The dense components' log p, once the lane's eigenvalues are known. */
static void finish_set(Work *work, int lane, Forms forms, Components *components) {
    double *values = work->values;
    for (Index j = 0; j < forms.side; j++) values[j] = forms.unit * work->spectra.diagonal[j][lane];
    /* The smallest eigenvalues belong to the nuisance. */
    for (Index left = forms.side; left > forms.count; left--) {
        Index smallest = 0;
        for (Index j = 1; j < left; j++)
            if (values[j] < values[smallest]) smallest = j;
        values[smallest] = values[left - 1];
    }
    for (int r = 0; r < RIDGES && forms.count; r++) {
        double trace = 0;
        for (Index j = 0; j < forms.count; j++) {
            const double value = values[j] < 0 ? 0 : values[j];
            trace += work->vector[j] = value / (value + forms.ridges[r]);
        }
        const double along = forms.along[r];
        const double noise = larger(larger(trace - along, DBL_MIN), forms.welch[r]);
        const double observed = trace * along / (along + noise);
        /* At the mean, rounding would say which tail is integrated, and their errors differ. */
        if (fabs(observed - trace / work->problem.rank) < 1e-13) return;
        components->dense[r] =
            quadratic_log_tail(work->vector, forms.count, work->problem.rank, observed);
    }
}

/* The next so many doubles of `memory`, which may be NULL to count bytes only. */
static void *take(char *memory, size_t *used, Index doubles) {
    void *start = memory ? memory + *used : NULL;
    *used += padded(doubles) * sizeof(double);
    return start;
}

/* Points the work's arrays into `memory`, for sets of up to `size`. Gives the bytes that it
   takes. */
static size_t lay_out(Work *work, char *memory, Index size) {
    const Index n = work->n, stride = stride_for(n), side = padded(least(size, n));
    const Index square = side * (side + BLOCK), near = least(size, MOST_NEIGHBOURS);
    size_t used = 0;
    work->rows = (Matrix){take(memory, &used, padded(size) * stride), stride};
    work->chunk = (Matrix){take(memory, &used, least(CHUNK, padded(size)) * stride), stride};
    work->gram.at = take(memory, &used, square);
    work->upper.at = take(memory, &used, square);
    work->lower.at = take(memory, &used, square);
    work->design.direction = take(memory, &used, n);
    work->design.welch_weights = work->problem.welch_weights ? take(memory, &used, n) : NULL;
    work->spectra.diagonal = take(memory, &used, side * LANES);
    work->spectra.squares = take(memory, &used, side * LANES);
    work->values = take(memory, &used, side);
    work->vector = take(memory, &used, side);
    work->shares = take(memory, &used, size + BLOCK);
    work->sums = take(memory, &used, 3 * padded(size));
    work->pairs = take(memory, &used, near);
    /* For one step at a time: the columns, the neighbours, Simes' rule or the reflections. */
    work->scratch = take(memory, &used,
                      most(most(padded(n) * (side + BLOCK), neighbour_scratch_size(near, side)),
                           most(size + BLOCK, TRIDIAGONAL_SCRATCH_ROWS * side)));
    return used;
}

/* Tests the sets at `places`, which are not empty, and best in order of size. Gives 0, or -1 if
   there is no memory. */
EXPORTED int omnibus_components(const Problem *problem, const int32_t *members,
                                const int64_t *offsets, const int64_t *places, int64_t count,
                                Components *components) {
    const Index n = problem->samples;
    Work work = {.problem = *problem, .design.n = n, .n = n};
    Index largest = 0;
    for (Index i = 0; i < count; i++)
        largest = most(largest, offsets[places[i] + 1] - offsets[places[i]]);
    const size_t line = BLOCK * sizeof(double);
    char *memory = calloc(lay_out(&work, NULL, largest) + line, 1);
    if (!memory) return -1;
    lay_out(&work, memory + (line - (uintptr_t)memory % line), largest);
    tabulate_floors(&work.tables, problem->table);
    memcpy(work.design.direction, problem->direction, n * sizeof(double));
    if (problem->welch_weights)
        memcpy(work.design.welch_weights, problem->welch_weights, n * sizeof(double));

    for (Index first = 0; first < count; first += LANES) {
        const int lanes = least(LANES, count - first);
        Forms forms[LANES];
        Index side = 0;
        memset(work.spectra.diagonal, 0, least(largest, n) * sizeof(Doubles));
        memset(work.spectra.squares, 0, least(largest, n) * sizeof(Doubles));
        for (int lane = 0; lane < lanes; lane++) {
            const int64_t *edges = offsets + places[first + lane];
            take_set(&work, members + edges[0], edges[1] - edges[0]);
            if (first + lane + 2 < count) foresee(&work, members, offsets, places + first + lane + 1);
            forms[lane] = begin_set(&work, lane, &components[first + lane]);
            side = most(side, work.side);
        }
        diagonalise(work.spectra, side);
        for (int lane = 0; lane < lanes; lane++)
            finish_set(&work, lane, forms[lane], &components[first + lane]);
    }
    free(memory);
    return 0;
}
