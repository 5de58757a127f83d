/* Dense linear algebra for matrices that fit the cache. Every sum has a fixed order. */
#pragma once

#include <float.h>

#include "vectors.h"

/* Row-major. Its height and width are padded with zeros to multiples of BLOCK. */
typedef struct {
    double *at;
    Index stride;
} Matrix;

/* The left operand of a product, transposed or not: entry (i, k) is at[i * down + k * across]. */
typedef struct {
    const double *at;
    Index down, across;
} Operand;

typedef enum { SET, ADD, SUBTRACT } Update;

/* Rows that lie a large power of two apart would evict each other from the cache. */
INLINE Index stride_for(Index width) { return padded(width) + BLOCK * (padded(width) % 64 == 0); }
INLINE double *row(Matrix m, Index i) { return m.at + i * m.stride; }
INLINE Matrix submatrix(Matrix m, Index i, Index j) { return (Matrix){row(m, i) + j, m.stride}; }
INLINE Operand plain(Matrix m) { return (Operand){m.at, m.stride, 1}; }
INLINE Operand transposed(Matrix m) { return (Operand){m.at, 1, m.stride}; }

/* products.c: out (height, width) is set to, or changed by, left (height, depth) times right */
void multiply(Matrix out, Update update, Operand left, Matrix right, Index height, Index width,
              Index depth);
/* out (width, width) = rows' rows, where ' is the transpose */
void gram_of_columns(Matrix out, Matrix rows, Index height, Index width);
/* out = lower' lower, for a lower triangle */
void gram_of_triangle(Matrix out, Matrix lower, Index side);
void transpose(Matrix out, Matrix rows, Index height, Index width);

/* cholesky.c: the upper triangle U, with U'U = gram + ridge I */
void factorise(Matrix upper, Matrix gram, double ridge, Index side);
/* out = the inverse of U' */
void invert_factor(Matrix out, Matrix upper, Index side);
/* x' (U'U)^-1 x, which overwrites x */
double inverse_quadratic_form(Matrix upper, double *x, Index side);

/* A symmetric tridiagonal matrix in each lane, padded with zeros. `squares[i]` is the square of
   entry (i, i + 1). Each is scaled by its mean eigenvalue, so that no power of an entry
   underflows. */
typedef struct {
    Doubles *diagonal, *squares;
} Tridiagonals;

#define NEGLIGIBLE (DBL_EPSILON * DBL_EPSILON)

/* tridiagonal.c: overwrites the matrix, and needs scratch for so many of its rows */
enum { TRIDIAGONAL_SCRATCH_ROWS = 4 };
void tridiagonalise(Tridiagonals out, int lane, Matrix symmetric, Index side, double unit,
                    double *scratch);
/* eigenvalues.c: leaves the eigenvalues on the diagonals, in no order, or NaN if they diverge */
void diagonalise(Tridiagonals matrices, Index side);
