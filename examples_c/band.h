/* A band matrix and its LU factors, without pivoting: a stand-in for the host's linear algebra. */
#ifndef BAND_H
#define BAND_H
#include "check.h"

/* Entry (i,j) is zero where |i - j| > reach. Free `entries` after use. */
typedef struct {
    int order, reach;
    double *entries;
} band;

static inline band band_of_zeros(int order, int reach) {
    return (band){order, reach, allocate((size_t)order * (2 * reach + 1), sizeof(double))};
}

/* band_row(a, i)[j] is entry (i,j). */
static inline double *band_row(band a, int i) {
    return a.entries + (size_t)i * 2 * a.reach + a.reach;
}

static inline int band_first(band a, int i) { return i > a.reach ? i - a.reach : 0; }
static inline int band_last(band a, int i) {
    return i + a.reach < a.order ? i + a.reach : a.order - 1;
}

static inline void band_factor(band a) {
    for (int k = 0; k < a.order; k++) {
        const double *pivot_row = band_row(a, k);
        for (int i = k + 1; i <= band_last(a, k); i++) {
            double *row = band_row(a, i);
            row[k] /= pivot_row[k];
            for (int j = k + 1; j <= band_last(a, k); j++) row[j] -= row[k] * pivot_row[j];
        }
    }
}

/* Replaces the right side x by the solution. */
static inline void band_solve(band factors, double *x) {
    for (int i = 0; i < factors.order; i++) {
        const double *row = band_row(factors, i);
        double sum = x[i];
        for (int j = band_first(factors, i); j < i; j++) sum -= row[j] * x[j];
        x[i] = sum;
    }
    for (int i = factors.order - 1; i >= 0; i--) {
        const double *row = band_row(factors, i);
        double sum = x[i];
        for (int j = band_last(factors, i); j > i; j--) sum -= row[j] * x[j];
        x[i] = sum / row[i];
    }
}

#endif
