/* The tail of a quadratic form in a random direction, by contour integration: its moment
   generating function is inverted along a hyperbola through the saddlepoint. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "nulls.h"

enum {
    BISECTIONS = 12,
    NODES = 14,
    PADDED_NODES = 16,
    PROBE = 6,
    /* No factor is below 0.9 or above 250, so the square of so many is still a double. */
    FACTORS = 56,
};
static const double LOGIT_RANGE = 12, STEP = 0.4, LEAN = 0.45, PI = 3.14159265358979323846;

/* Coefficients of chi-squares: `count` with one degree of freedom, and `last` with `repeats`. */
typedef struct {
    double *each, last;
    Index count, repeats;
} Terms;

static double rises[PADDED_NODES], coshes[PADDED_NODES];
/* The points that the bisection can reach, evenly spaced in their logits. */
static double points[2 << BISECTIONS];

__attribute__((constructor)) static void tabulate_contour(void) {
    for (int node = 0; node < NODES; node++)
        rises[node] = sinh(STEP * (node + 1)), coshes[node] = cosh(STEP * (node + 1));
    for (int i = 0; i < 2 << BISECTIONS; i++)
        points[i] = 1 / (1 + exp(LOGIT_RANGE - i * (LOGIT_RANGE / (1 << BISECTIONS))));
}

/* The s in (0, 1) that minimises K(s) - log s, where K(s) = -sum(log(1 - s a)) / 2 is the cumulant
   generating function of half the sum. The largest coefficient a must be 1. It bisects in the logit
   of s, and need not be exact: any contour near the saddlepoint gives the same integral. */
static double saddlepoint(Terms terms) {
    int place = 1 << BISECTIONS;
    for (int step = place / 2; step; step /= 2) {
        const double point = points[place];
        Doubles sum = {0};
        for (Index j = 0; j < terms.count; j += LANES)
            sum += AT(terms.each[j]) / (1 - point * AT(terms.each[j]));
        double of_last = terms.repeats * terms.last / (1 - point * terms.last);
        double slope = (total(sum) + of_last) / 2 - 1 / point;
        place -= ((slope > 0) - (slope < 0)) * step;
    }
    return points[place];
}

/* The sum over the terms of log |1 - rate z|^2, for z = x + i y. Products spare logarithms. */
static double log_square(Terms rates, double x, double y) {
    double sum = 0;
    for (Index first = 0; first < rates.count; first += FACTORS) {
        double product = 1;
        for (Index j = first; j < least(first + FACTORS, rates.count); j++) {
            double real = 1 - x * rates.each[j], imaginary = y * rates.each[j];
            product *= real * real + imaginary * imaginary;
        }
        sum += log(product);
    }
    double real = 1 - x * rates.last, imaginary = y * rates.last;
    return rates.repeats ? sum + rates.repeats * log(real * real + imaginary * imaginary) : sum;
}

/* At each node z = reach + i rise of the contour, adds up log |1 - rate z|^2 and the angles of 1 -
   rate z. A product takes the place of many logarithms, and counts its turns around zero. */
static void add_logs(double *squares, double *angles, const double *reaches, Terms rates) {
    for (int node = 0; node < NODES; node += LANES) {
        Doubles x, y;
        for (int lane = 0; lane < LANES; lane++)
            x[lane] = reaches[node + lane], y[lane] = rises[node + lane];
        for (Index first = 0; first < rates.count; first += FACTORS) {
            Doubles real = repeated(1), imaginary = {0};
            Longs turns = {0}, was_below = {0};
            for (Index j = first; j < least(first + FACTORS, rates.count); j++) {
                Doubles a = 1 - x * rates.each[j], b = -y * rates.each[j], old = real;
                real = old * a - imaginary * b;
                imaginary = old * b + imaginary * a;
                Longs is_below = imaginary < 0, is_rising = b > 0; /* true is -1 */
                turns += (was_below & ~is_below & ~is_rising) - (is_below & ~was_below & is_rising);
                was_below = is_below;
            }
            for (int lane = 0; lane < least(LANES, NODES - node); lane++) {
                double a = real[lane], b = imaginary[lane] + 0.0; /* never -0 */
                squares[node + lane] += log(a * a + b * b);
                angles[node + lane] += atan2(b, a) + 2 * PI * turns[lane];
            }
        }
    }
    for (int node = 0; rates.repeats && node < NODES; node++) {
        double a = 1 - reaches[node] * rates.last, b = -rises[node] * rates.last;
        squares[node] += rates.repeats * log(a * a + b * b);
        angles[node] += rates.repeats * atan2(b, a);
    }
}

/* log P(the weighted sum of chi-squares > 0), where the largest coefficient is 1. The trapezoid
   rule runs along a contour that leans to the side on which the integrand falls faster. */
static double log_positive(Terms terms) {
    const double saddle = saddlepoint(terms);
    Terms rates = terms;
    rates.last /= 1 - saddle * terms.last;
    double peak = -terms.repeats * log(1 - saddle * terms.last) / 2;
    for (Index j = 0; j < terms.count; j++) {
        double gap = 1 - saddle * terms.each[j];
        peak -= log(gap) / 2;
        rates.each[j] = terms.each[j] / gap;
    }
    const double curve =
        dot(rates.each, rates.each, rates.count) + rates.repeats * rates.last * rates.last;
    const double width = 1 / sqrt(curve / 2 + 1 / (saddle * saddle)), pole = width / saddle;
    for (Index j = 0; j < rates.count; j += LANES) AT(rates.each[j]) *= width;
    rates.last *= width;

    const double x = LEAN * (coshes[PROBE] - 1), y = rises[PROBE];
    const double lean = log_square(rates, x, y) >= log_square(rates, -x, y) ? LEAN : -LEAN;
    double reaches[PADDED_NODES] = {0}, squares[NODES] = {0}, angles[NODES] = {0};
    for (int node = 0; node < NODES; node++) reaches[node] = lean * (coshes[node] - 1);
    add_logs(squares, angles, reaches, rates);

    double sum = 0.5, deepest = 0;
    for (int node = 0; node < NODES; node++) {
        const double decay = squares[node] / 4, angle = -angles[node] / 2;
        /* Far out, a crowd of small weights can make the integrand grow again: the path ends. */
        if (decay < deepest - 0.5) break;
        deepest = larger(decay, deepest);
        /* The path's slope, over 1 + pole z. */
        double a = coshes[node], b = -lean * rises[node];
        double c = 1 + pole * reaches[node], d = pole * rises[node];
        double turned = cos(angle) * (a * c + b * d) - sin(angle) * (b * c - a * d);
        sum += exp(-decay) * turned / (c * c + d * d);
    }
    return peak + log(sum * STEP * width / (PI * saddle));
}

/* log P(sum of w_j u_j^2 > observed), for u uniform on a sphere. That is the chance that the sum of
   (w_j - observed) times independent chi-squares is positive. */
double quadratic_log_tail(double *weights, Index count, Index rank, double observed) {
    Terms terms = {weights, rank > count ? -observed : 0, count, rank - count};
    double mean = terms.repeats * terms.last, scale = fabs(terms.last);
    for (Index j = 0; j < count; j++) {
        mean += weights[j] -= observed;
        scale = larger(scale, fabs(weights[j]));
    }
    if (isnan(mean)) return NAN;
    /* With equal weights the form is constant, and no value of it is evidence. */
    if (scale < 1e-11) return 0;

    /* Integrate the smaller of the two tails. */
    const double sign = mean > 0 ? -1 : 1;
    double *largest = count ? weights : &terms.last;
    for (Index j = 1; j < count; j++)
        if (sign * weights[j] > sign * *largest) largest = &weights[j];
    if (terms.repeats && sign * terms.last > sign * *largest) largest = &terms.last;
    const double top = *largest = sign * larger(sign * *largest, DBL_EPSILON * scale);
    for (Index j = 0; j < padded(count); j++) weights[j] = j < count ? weights[j] / top : 0;
    terms.last /= top;
    const double log_tail = smaller(-DBL_EPSILON, log_positive(terms));
    return sign < 0 ? log1p(-exp(log_tail)) : log_tail;
}

/* The same for many observed values. `scratch` has 2 BLOCK entries more than the weights. */
EXPORTED void quadratic_log_tails(const double *weights, int64_t count, int64_t rank,
                                  const double *observed, int64_t values, double *scratch,
                                  double *found) {
    scratch += -(uintptr_t)scratch % sizeof(Doubles) / sizeof(double);
    for (Index i = 0; i < values; i++) {
        memcpy(scratch, weights, count * sizeof(double));
        found[i] = quadratic_log_tail(scratch, count, rank, observed[i]);
    }
}
