/* Rough tables against the vectorised direct sum. */
#include "vector.h"

/* Seconds for the whole run, with the table's set-up. */
static double library_time(int m, long rows, long steps) {
    double *lags = allocate(rows, 8), *values = allocate(rows * m * m, 8);
    for (long row = 0; row < rows; row++) lags[row] = row + 0.6 * uniform_random();
    for (long i = 0; i < rows * m * m; i++) values[i] = uniform_random() - 0.5;
    stream s = new_stream(m);
    double start = seconds();
    vol_op *op = half_integral(m, VOL_METHOD_AUTO, 1e-10);
    check(vol_set_matrix_kernel_table(op, m, VOL_REAL, rows, lags, values, VOL_TABLE_LINEAR));
    advance(library(op), &s, steps);
    double time = seconds() - start;
    vol_destroy(op), free_stream(s), free(lags), free(values);
    return time;
}

/* The direct sum's seconds for the same run, extrapolated from 32 of its steps. */
static double direct_time(int m, long rows, long steps) {
    double *weights = aligned_zeros(8 * rows * m * m), *past = aligned_zeros(8 * rows * m), total = 0;
    static volatile double sink;
    for (int point = 0; point < 32; point++) {
        long length = m * (long)fmin(rows, (point + 0.5) / 32 * steps);
        double best = INFINITY;
        for (int repeat = 0; repeat < 10; repeat++) {
            double start = seconds();
            for (int i = 0; i < m; i++) sink += dot(weights + i * m * rows, past, length);
            best = fmin(best, seconds() - start);
        }
        total += best * steps / 32;
    }
    free(weights), free(past);
    return total;
}

void tables(void) {
    double time = library_time(1, LONG_RUN, LONG_RUN);
    report("2^20 rows over 2^20 steps, seconds", time, 0, 0);
    report("  direct sum (extrapolated) over library", direct_time(1, LONG_RUN, LONG_RUN) / time, 100, 0);
    time = library_time(6, 6000, LONG_RUN);
    report("6 x 6 with 6000 rows over 2^20 steps, seconds", time, 0, 0);
    report("  direct sum (extrapolated) over library", direct_time(6, 6000, LONG_RUN) / time, 10, 0);
}
