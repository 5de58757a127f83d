/* Single precision finds the neighbours. Where it leaves any doubt, double precision decides. */
#include "neighbours.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* The vector notation has no maximum, and compilers do not find the instruction for it. Keys are
   positive, so they compare alike as integers, which other units of the processor can do. */
#if VECTOR_BYTES == 64
#include <immintrin.h>
#define higher _mm512_max_ps
#define lower _mm512_min_ps
#define higher_key(a, b) (Floats) _mm512_max_epi32((__m512i)(a), (__m512i)(b))
#define lower_key(a, b) (Floats) _mm512_min_epi32((__m512i)(a), (__m512i)(b))
#elif VECTOR_BYTES == 32
#include <immintrin.h>
#define higher _mm256_max_ps
#define lower _mm256_min_ps
#define higher_key(a, b) (Floats) _mm256_max_epi32((__m256i)(a), (__m256i)(b))
#define lower_key(a, b) (Floats) _mm256_min_epi32((__m256i)(a), (__m256i)(b))
#else
#define higher_key higher
#define lower_key lower
INLINE Floats higher(Floats a, Floats b) {
    return (Floats)(((Ints)a & (a > b)) | ((Ints)b & ~(a > b)));
}
INLINE Floats lower(Floats a, Floats b) {
    return (Floats)(((Ints)b & (a > b)) | ((Ints)a & ~(a > b)));
}
#endif

enum { PANELS = 2, SPAN = PANELS * FLOAT_LANES, PLACE_BITS = MOST_NEIGHBOURS - 1 };

/* Each lane's three highest keys. A key is |cosine| with another row, whose index replaces its last
   bits, so that one maximum keeps both. The third shows whether second place is in doubt. */
typedef struct {
    Floats first, second, third;
} TopThree;

/* Whether two unit rows are equal, but for sign and rounding. */
static int are_alike(const double *a, const double *b, Index width) {
    const double sign = copysign(1, dot(a, b, width));
    Doubles distance = {0};
    for (Index j = 0; j < width; j += LANES) {
        const Doubles gap = AT(a[j]) - sign * AT(b[j]);
        distance += gap * gap;
    }
    return total(distance) < 1e-24;
}

/* The two rows with the largest |cosine| with row `self`, whose cosines lie `step` apart. Gives 0
   if a row that is no duplicate ties with the second. */
static int two_largest_cosines(Pair *pair, const double *cosines, Index step, Index self,
                               Rows rows) {
    Pair best = {0, 0};
    double first = -1, second = -1, third = -1;
    for (Index j = 0; j < rows.count; j++) {
        const double strength = fabs(cosines[j * step]);
        if (strength <= third || j == self) continue;
        if (strength > first)
            third = second, second = first, first = strength, best = (Pair){j, best.first};
        else if (strength > second)
            third = second, second = strength, best.second = j;
        else
            third = strength;
    }
    *pair = best;
    const double rounding = (2 * rows.width + 16) * DBL_EPSILON;
    for (Index j = 0; second - third <= rounding && j < rows.count; j++)
        if (j != self && fabs(fabs(cosines[j * step]) - second) <= rounding &&
            !are_alike(row(rows.matrix, j), row(rows.matrix, best.second), rows.width))
            return 0;
    return 1;
}

int neighbours_from_gram(Pair *pairs, Rows rows, Matrix gram) {
    for (Index i = 0; i < rows.count; i++)
        if (!two_largest_cosines(&pairs[i], row(gram, i), 1, i, rows)) return 0;
    return 1;
}

/* Finds the pairs of up to BLOCK doubtful rows again, in double precision. Gives 0 for a tie. */
static int recheck_in_double(Pair *pairs, Rows rows, const Index *doubtful, Index doubts,
                             double *scratch) {
    Matrix columns = {scratch, BLOCK}, cosines = {scratch + BLOCK * rows.width, BLOCK};
    for (Index k = 0; k < rows.width; k++)
        for (Index j = 0; j < BLOCK; j++)
            row(columns, k)[j] = j < doubts ? row(rows.matrix, doubtful[j])[k] : 0;
    multiply(cosines, SET, plain(rows.matrix), columns, rows.count, BLOCK, rows.width);
    for (Index j = 0; j < doubts; j++)
        if (!two_largest_cosines(&pairs[doubtful[j]], cosines.at + j, BLOCK, doubtful[j], rows))
            return 0;
    return 1;
}

/* Transposes FLOAT_LANES rows into a panel of floats: a row in each lane, a vector for each
   sample. */
static void pack(Floats *panel, Matrix rows, Index height, Index width) {
    typedef float Half __attribute__((vector_size(VECTOR_BYTES / 2), may_alias));
    for (Index i = 0; i < FLOAT_LANES; i += LANES)
        for (Index k = 0; k < padded(width); k += LANES) {
            Doubles square[LANES];
            clear(square);
            if (i < height) {
                UNROLLED for (int j = 0; j < LANES; j++) square[j] = AT(row(rows, i + j)[k]);
                transpose_lanes(square);
            }
            UNROLLED for (int j = 0; j < LANES; j++)
                ((Half *)&panel[k + j])[i / LANES] = __builtin_convertvector(square[j], Half);
        }
}

/* Inserts two keys among each lane's three highest. */
INLINE void admit(TopThree *top, Floats a, Floats b) {
    const Floats better = higher_key(a, b), loser = lower(better, top->first);
    const Floats rival = higher(lower_key(a, b), top->second);
    top->first = higher(better, top->first);
    top->second = higher(loser, rival);
    top->third = higher_key(lower_key(loser, rival), top->third);
}

/* Takes the cosines of the SPAN rows from `start` with the TILE_ROWS rows from `other`, and admits
   them to `top`, which has a lane for each of the first. Cosines are symmetric, so each of the
   other rows also keeps its best in `later`, unless those rows are among the first. */
INLINE void compare(TopThree *top, TopThree *later, const Floats *panels, Index width,
                    Index start, Index other, int is_among) {
    const Index depth = padded(width);
    const Floats *span = panels + start / FLOAT_LANES * depth;
    const float *others =
        (const float *)(panels + other / FLOAT_LANES * depth) + other % FLOAT_LANES;
    Floats cosines[TILE_ROWS][PANELS];
    UNROLLED for (int i = 0; i < TILE_ROWS; i++) cosines[i][0] = cosines[i][1] = (Floats){0};
    for (Index k = 0; k < width; k++)
        UNROLLED for (int i = 0; i < TILE_ROWS; i++)
            UNROLLED for (int j = 0; j < PANELS; j++)
                cosines[i][j] += others[k * FLOAT_LANES + i] * span[j * depth + k];
    Ints lanes = {0};
    UNROLLED for (int lane = 0; lane < FLOAT_LANES; lane++) lanes[lane] = lane;
    UNROLLED for (int i = 0; i < TILE_ROWS; i += 2) {
        Ints strengths[2][PANELS];
        const Ints place = (int32_t)(other + i) + (Ints){0}, places = lanes + (int32_t)start;
        UNROLLED for (int k = 0; k < 2; k++) {
            UNROLLED for (int j = 0; j < PANELS; j++) {
                strengths[k][j] = (Ints)cosines[i + k][j] & (INT32_MAX - PLACE_BITS);
                if (is_among) strengths[k][j] &= places + j * FLOAT_LANES != place + k;
            }
            if (!is_among)
                admit(&later[other + i + k], (Floats)(strengths[k][0] | places),
                          (Floats)(strengths[k][1] | (places + FLOAT_LANES)));
        }
        UNROLLED for (int j = 0; j < PANELS; j++)
            admit(&top[j], (Floats)(strengths[0][j] | place),
                      (Floats)(strengths[1][j] | (place + 1)));
    }
}

/* Merges into a panel's `top` the keys that `compare` kept for its rows, from later spans. */
static void admit_later(TopThree *top, const TopThree *later) {
    TopThree merged = *top;
    UNROLLED for (int rank = 0; rank < 3; rank++) {
        Floats keys[FLOAT_LANES];
        UNROLLED for (int i = 0; i < FLOAT_LANES; i++) keys[i] = ((const Floats *)&later[i])[rank];
        transpose_floats(keys);
        UNROLLED for (int i = 0; i < FLOAT_LANES; i += 2) admit(&merged, keys[i], keys[i + 1]);
    }
    *top = merged;
}

/* The top three of the SPAN rows from `start`. It compares them with earlier rows and each other;
   later rows come from `later`, so the spans must be taken from the last to the first. */
static void find_top_three(TopThree *found, TopThree *later, const Floats *panels, Index count,
                           Index width, Index start) {
    TopThree top[PANELS] = {{{0}, {0}, {0}}};
    for (Index other = 0; other < start; other += TILE_ROWS)
        compare(top, later, panels, width, start, other, 0);
    for (Index other = start; other < least(start + SPAN, count); other += TILE_ROWS)
        compare(top, later, panels, width, start, other, 1);
    UNROLLED for (int j = 0; j < PANELS; j++) found[j] = top[j];
    for (int j = 0; j < PANELS && start + SPAN < count; j++)
        admit_later(&found[j], later + start + j * FLOAT_LANES);
}

Index neighbour_scratch_size(Index count, Index width) {
    const Index all = rounded_up(count, SPAN);
    return all * (3 * LANES + padded(width) / 2) + BLOCK * (width + padded(count));
}

/* Searches in single precision, and rechecks each row whose second and third keys are too close. */
int neighbours_from_rows(Pair *pairs, Rows rows, double *scratch) {
    const Index count = rows.count, width = rows.width, all = rounded_up(count, SPAN);
    TopThree *later = (TopThree *)scratch;
    Floats *panels = (Floats *)(later + all);
    scratch = (double *)(panels + all / FLOAT_LANES * padded(width));
    memset(later, 0, (all - SPAN) * sizeof(TopThree));
    for (Index i = 0; i < all; i += FLOAT_LANES)
        pack(panels + i / FLOAT_LANES * padded(width), submatrix(rows.matrix, least(i, count), 0),
             count - i, width);
    /* Twice the most that rounding does to a cosine, and that a place does to a key. */
    const float rounding = (width + 4) * FLT_EPSILON;
    const float coarseness = 2 * MOST_NEIGHBOURS * FLT_EPSILON;
    Index doubtful[BLOCK], doubts = 0;
    for (Index start = all - SPAN; start >= 0; start -= SPAN) {
        TopThree found[PANELS];
        find_top_three(found, later, panels, count, width, start);
        for (Index i = start; i < least(start + SPAN, count); i++) {
            const TopThree *keys = &found[(i - start) / FLOAT_LANES];
            const int lane = i % FLOAT_LANES;
            pairs[i] = (Pair){((Ints)keys->first)[lane] & PLACE_BITS,
                              ((Ints)keys->second)[lane] & PLACE_BITS};
            if (keys->second[lane] * (1 - coarseness) - rounding <= keys->third[lane])
                doubtful[doubts++] = i;
            if (doubts < BLOCK) continue;
            if (!recheck_in_double(pairs, rows, doubtful, doubts, scratch)) return 0;
            doubts = 0;
        }
    }
    return !doubts || recheck_in_double(pairs, rows, doubtful, doubts, scratch);
}

/* For LANES unit rows from `start`: each less its ridge regression on its two neighbours. */
void residuals_on_neighbours(Matrix out, Rows rows, Index start, const Pair *pairs, double ridge) {
    Doubles with_first[LANES], with_second[LANES], between[LANES];
    UNROLLED for (int i = 0; i < LANES; i++) {
        const double *feature = row(rows.matrix, start + i);
        const double *first = row(rows.matrix, pairs[start + i].first);
        const double *second = row(rows.matrix, pairs[start + i].second);
        Doubles a = {0}, b = {0}, c = {0};
        for (Index j = 0; j < rows.width; j += LANES) {
            a += AT(feature[j]) * AT(first[j]);
            b += AT(feature[j]) * AT(second[j]);
            c += AT(first[j]) * AT(second[j]);
        }
        with_first[i] = a, with_second[i] = b, between[i] = c;
    }
    const Doubles a = totals(with_first), b = totals(with_second), c = totals(between);
    const double diagonal = 1 + ridge;
    const Doubles scale = 1 / (diagonal * diagonal - c * c);
    const Doubles on_first = (diagonal * a - c * b) * scale;
    const Doubles on_second = (diagonal * b - c * a) * scale;
    UNROLLED for (int i = 0; i < LANES; i++) {
        const double *feature = row(rows.matrix, start + i);
        const double *first = row(rows.matrix, pairs[start + i].first);
        const double *second = row(rows.matrix, pairs[start + i].second);
        for (Index j = 0; j < rows.width; j += LANES)
            AT(row(out, i)[j]) =
                AT(feature[j]) - on_first[i] * AT(first[j]) - on_second[i] * AT(second[j]);
    }
}
