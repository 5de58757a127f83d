/* A probe is a vector over the samples, such as a feature or a combination of features, whose
   product with the tested direction gets a t-test. */
#pragma once

#include "matrices.h"

/* `welch_weights` is NULL where the pooled variance is used alone. */
typedef struct {
    double *direction, *welch_weights;
    Index n;
} Design;

/* Of a probe in each lane: its squared product with the direction, its squared length, and Welch's
   estimate of its residual sum of squares, or 0. */
typedef struct {
    Doubles along, length, welch;
} Sums;

/* One Sums for every LANES probes. */
void sums_of_squares(Sums *sums, Matrix probes, Index count, Design design);
/* For each probe, residual / (residual + explained) sum of squares: a Beta statistic, small if the
   probe differs. A moderated feature's d0 s0^2 is 1 - length, and `trust` of it joins the
   residual. */
void unexplained_shares(double *shares, const Sums *sums, Index count, double trust);
