/* Matrix products. Each entry is summed term by term, whatever the tiles. */
#include "matrices.h"

enum { TILE_VECTORS = 3, DEPTH = 128, AHEAD = 6 };

/* The product for a tile of `out`, TILE_ROWS by `vectors` vectors, which is summed in registers. */
INLINE void tile(Matrix out, Update update, Operand left, Matrix right, Index depth, int vectors) {
    const double sign = update == SUBTRACT ? -1 : 1;
    Doubles sums[TILE_ROWS][TILE_VECTORS];
    UNROLLED for (int i = 0; i < TILE_ROWS; i++)
        UNROLLED for (int j = 0; j < vectors; j++) {
            sums[i][j] = (Doubles){0};
            if (update != SET) sums[i][j] = sign * AT(row(out, i)[j * LANES]);
        }
    for (Index k = 0; k < depth; k++) {
        /* Long rows each lie on a page of their own, where the processor does not look ahead. */
        UNROLLED for (int j = 0; j < vectors * LANES; j += BLOCK)
            __builtin_prefetch(row(right, k + AHEAD) + j);
        __builtin_prefetch(left.at + (k + AHEAD) * left.across);
        UNROLLED for (int i = 0; i < TILE_ROWS; i++)
            UNROLLED for (int j = 0; j < vectors; j++)
                sums[i][j] +=
                    left.at[i * left.down + k * left.across] * AT(row(right, k)[j * LANES]);
    }
    UNROLLED for (int i = 0; i < TILE_ROWS; i++)
        UNROLLED for (int j = 0; j < vectors; j++) AT(row(out, i)[j * LANES]) = sign * sums[i][j];
}

/* One strip of columns of left x right, `vectors` wide, in whole tiles from the top down. That
   strip of `right` stays in the L1 cache. Each width has its own call, so that `tile` unrolls. */
static void strip(Matrix out, Update update, Operand left, Matrix right, Index height, Index depth,
                  int vectors) {
    for (Index i = 0; i < height; i += TILE_ROWS) {
        Operand rows = {left.at + i * left.down, left.down, left.across};
        if (vectors == 3) tile(submatrix(out, i, 0), update, rows, right, depth, 3);
        if (vectors == 2) tile(submatrix(out, i, 0), update, rows, right, depth, 2);
        if (vectors == 1) tile(submatrix(out, i, 0), update, rows, right, depth, 1);
    }
}

/* The width of the next strip, in vectors, when so many columns are left. */
INLINE Index strip_vectors(Index columns) {
    const Index remaining = columns / LANES;
    return remaining == 4 ? 2 : least(remaining, TILE_VECTORS); /* one alone is slow */
}

void multiply(Matrix out, Update update, Operand left, Matrix right, Index height, Index width,
              Index depth) {
    const Index step = height > BLOCK ? DEPTH : depth;
    for (Index k = 0; k < depth; k += step) {
        const Operand slice = {left.at + k * left.across, left.down, left.across};
        for (Index j = 0, vectors; j < padded(width); j += vectors * LANES) {
            vectors = strip_vectors(padded(width) - j);
            strip(submatrix(out, 0, j), k && update == SET ? ADD : update, slice,
                  submatrix(right, k, j), height, least(step, depth - k), vectors);
        }
    }
}

void transpose(Matrix out, Matrix rows, Index height, Index width) {
    for (Index i = 0; i < padded(height); i += LANES)
        for (Index j = 0; j < padded(width); j += LANES) {
            Doubles square[LANES];
            UNROLLED for (int k = 0; k < LANES; k++) square[k] = AT(row(rows, i + k)[j]);
            transpose_lanes(square);
            UNROLLED for (int k = 0; k < LANES; k++) AT(row(out, j + k)[i]) = square[k];
        }
}

/* Copies the blocks below the diagonal to those above it. */
static void mirror_upwards(Matrix m, Index side) {
    for (Index i = BLOCK; i < side; i += BLOCK)
        transpose(submatrix(m, 0, i), submatrix(m, i, 0), BLOCK, i);
}

/* rows' rows. Only the lower blocks are computed, for DEPTH rows at a time. */
void gram_of_columns(Matrix out, Matrix rows, Index height, Index width) {
    for (Index k = 0; k < height; k += DEPTH)
        for (Index j = 0, vectors; j < padded(width); j += vectors * LANES) {
            vectors = strip_vectors(padded(width) - j);
            const Index i = j / BLOCK * BLOCK;
            strip(submatrix(out, i, j), k ? ADD : SET, transposed(submatrix(rows, k, i)),
                  submatrix(rows, k, j), padded(width) - i, least(DEPTH, height - k), vectors);
        }
    mirror_upwards(out, width);
}

/* lower' lower, without the products of the zeros above the diagonal. */
void gram_of_triangle(Matrix out, Matrix lower, Index side) {
    for (Index k = 0; k < side; k += DEPTH) {
        Index end = least(k + DEPTH, side);
        for (Index i = 0; i < end; i += BLOCK) {
            Index start = i < k ? k : i;
            multiply(submatrix(out, i, 0), i < k ? ADD : SET,
                     transposed(submatrix(lower, start, i)), submatrix(lower, start, 0), BLOCK,
                     i + BLOCK, end - start);
        }
    }
    mirror_upwards(out, side);
}
