/* Householder's reflections, which keep the eigenvalues of a symmetric matrix. */
#include <math.h>
#include <string.h>

#include "matrices.h"

enum { ROWS_AT_ONCE = 4 };

/* In one pass over the leading `side` rows: a -= v w' + w v', which applies the last reflection,
   and then y = a u, for the next one. Only the blocks on and below the diagonal are kept. */
static void update_and_multiply(Matrix a, Index side, const double *v, const double *w,
                                const double *u, double *y) {
    memset(y, 0, padded(side) * sizeof(double));
    for (Index first = 0; first < side; first += ROWS_AT_ONCE) {
        const Index diagonal = first / BLOCK * BLOCK;
        double vs[ROWS_AT_ONCE], ws[ROWS_AT_ONCE], us[ROWS_AT_ONCE];
        Doubles sums[ROWS_AT_ONCE] = {{0}};
        UNROLLED for (int i = 0; i < ROWS_AT_ONCE; i++)
            vs[i] = v[first + i], ws[i] = w[first + i], us[i] = u[first + i];
        for (Index j = 0; j < diagonal + BLOCK; j += LANES) {
            Doubles vj = AT(v[j]), wj = AT(w[j]), yj = AT(y[j]);
            Doubles uj = j < diagonal ? AT(u[j]) : (Doubles){0};
            UNROLLED for (int i = 0; i < ROWS_AT_ONCE; i++) {
                Doubles entries = AT(row(a, first + i)[j]) - vs[i] * wj - ws[i] * vj;
                AT(row(a, first + i)[j]) = entries;
                sums[i] += entries * uj;
                yj += us[i] * entries;
            }
            AT(y[j]) = yj;
        }
        if (diagonal)
            UNROLLED for (int i = 0; i < ROWS_AT_ONCE; i++) y[first + i] += total(sums[i]);
    }
}

/* Reduces a / unit to tridiagonal form in one lane of `out`, from the last row up. Each reflection
   is applied only in the next step's pass over the matrix. */
void tridiagonalise(Tridiagonals out, int lane, Matrix a, Index side, double unit,
                    double *scratch) {
    const Index width = padded(side);
    double *v = scratch, *w = v + width, *u = w + width, *y = u + width, *spare;
    memset(scratch, 0, 2 * width * sizeof(double));
    for (Index i = 0; i < side; i++)
        for (Index j = 0; j < padded(i + 1); j += LANES) AT(row(a, i)[j]) *= 1 / unit;
    for (Index last = side - 1; last > 0; last--) {
        const double *last_row = row(a, last), v_last = v[last], w_last = w[last];
        out.diagonal[last][lane] = last_row[last] - 2 * v_last * w_last;
        for (Index j = 0; j < padded(last); j += LANES)
            AT(u[j]) = zero_past(AT(last_row[j]) - v_last * AT(w[j]) - w_last * AT(v[j]), j, last);
        const double square = out.squares[last - 1][lane] = dot(u, u, last);
        const double length = copysign(sqrt(square), u[last - 1]);
        const double scale = square > NEGLIGIBLE ? 1 / (square + length * u[last - 1]) : 0;
        u[last - 1] += length;
        update_and_multiply(a, last, v, w, u, y);
        const double shift = scale * dot(u, y, last) / 2;
        for (Index j = 0; j < padded(last); j += LANES)
            AT(w[j]) = zero_past(scale * (AT(y[j]) - shift * AT(u[j])), j, last);
        spare = v, v = u, u = spare;
    }
    out.diagonal[0][lane] = a.at[0] - 2 * v[0] * w[0];
}
