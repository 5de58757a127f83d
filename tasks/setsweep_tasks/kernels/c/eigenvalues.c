/* The eigenvalues of symmetric tridiagonal matrices with entries of about 1. Each step waits for a
   division in the one before, so a vector takes one matrix in each lane. No lane's result depends
   on the others. */
#include <math.h>

#include "matrices.h"

enum { MOST_SWEEPS = 60 };

/* The eigenvalue of the leading 2 by 2 block that is nearer to its first diagonal entry. */
static Doubles wilkinson_shift(const Doubles *diagonal, Doubles square) {
    Doubles half_gap = (diagonal[1] - diagonal[0]) / 2, radius = half_gap * half_gap + square;
    for (int lane = 0; lane < LANES; lane++)
        radius[lane] = copysign(sqrt(radius[lane]), half_gap[lane]);
    return diagonal[0] - square / (half_gap + radius);
}

/* One shifted QL step, in the lanes that are active, in Pal, Walker and Kahan's form without square
   roots (as LAPACK's dsterf). It starts afresh at an off-diagonal zero, as where a smaller matrix
   ends. `sine`, `cosine` and `pivot` are squares. `next` is the new gamma^2 / cosine, written so that
   its division does not wait for the other. */
static void sweep(Doubles *diagonal, Doubles *squares, Index side, Longs is_active) {
    const Doubles shift = wilkinson_shift(diagonal, squares[0]), zero = {0}, one = repeated(1);
    Doubles gamma = diagonal[side - 1] - shift, pivot = gamma * gamma, sine = zero, cosine = one;
    for (Index i = side - 2; i >= 0; i--) {
        const Longs joins = squares[i] > NEGLIGIBLE;
        const Doubles square = choose(joins, squares[i], zero), shifted = diagonal[i] - shift;
        const Doubles sum = pivot + square, previous = gamma;
        const Doubles scaled = pivot * shifted - square * previous;
        const Doubles otherwise = choose(joins, cosine * square, shifted * shifted);
        const Doubles next =
            choose(joins & (pivot > 1e-100), scaled * scaled / (sum * pivot), otherwise);
        const Doubles reciprocal = 1 / sum;
        squares[i + 1] = choose(is_active, sine * sum, squares[i + 1]);
        cosine = choose(joins, pivot * reciprocal, one);
        sine = choose(joins, square * reciprocal, zero);
        gamma = choose(joins, scaled * reciprocal, shifted);
        diagonal[i + 1] = choose(is_active, previous + (diagonal[i] - gamma), diagonal[i + 1]);
        pivot = next;
    }
    squares[0] = choose(is_active, sine * pivot, squares[0]);
    diagonal[0] = choose(is_active, shift + gamma, diagonal[0]);
}

INLINE int any(Longs holds) {
    int64_t found = 0;
    UNROLLED for (int lane = 0; lane < LANES; lane++) found |= holds[lane];
    return found != 0;
}

/* Leaves the eigenvalues, unsorted, in the diagonal, or NaN where the QL sweeps do not converge.
   Each row in turn is swept until its squared off-diagonal entry is negligible in every lane. */
void diagonalise(Tridiagonals matrices, Index side) {
    for (Index first = 0; first < side - 1; first++) {
        Doubles *diagonal = matrices.diagonal + first, *squares = matrices.squares + first;
        for (int sweeps = 0; any(*squares > NEGLIGIBLE) && sweeps < MOST_SWEEPS; sweeps++)
            sweep(diagonal, squares, side - first, *squares > NEGLIGIBLE);
        *diagonal = choose(*squares > NEGLIGIBLE, repeated(NAN), *diagonal);
    }
}
