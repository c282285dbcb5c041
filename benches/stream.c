/* Feeds samples to a runner, and checks its results against a sum in extended precision. */
#include "bench.h"

vol_op *half_integral(int64_t dim, int method, double tolerance) {
    vol_op *op;
    check(vol_create(dim, 0, 1, &op));
    check(vol_set_power_kernel(op, 0.5));
    check(vol_set_scheme(op, VOL_SCHEME_GRID, 1));
    check(vol_set_method(op, method));
    check(vol_set_tolerance(op, tolerance));
    if (method == VOL_METHOD_EXPONENTIALS) check(vol_set_horizon(op, LONG_RUN));
    return op;
}

static int step(void *op, const double *f, double *y) { return vol_step(op, f, y); }
static void destroy(void *op) { vol_destroy(op); }
static double bytes(void *op) {
    int64_t count;
    check(vol_memory(op, &count));
    return count;
}

runner library(vol_op *op) { return (runner){op, step, bytes, destroy}; }

stream new_stream(int dim) {
    int period = dim == 1 ? 509 : 3;
    stream s = {dim, period, 0, allocate((size_t)dim * period, 8), allocate(dim, 8)};
    for (long i = 0; i < (long)dim * period; i++) s.f[i] = uniform_random();
    memset(s.y, 1, 8 * (size_t)dim);
    return s;
}

void free_stream(stream s) { free(s.f), free(s.y); }

double advance(runner r, stream *s, long steps) {
    int row = s->steps % s->period;
    double start = seconds();
    for (long n = 0; n < steps; n++) {
        check(r.step(r.state, s->f + (size_t)row * s->dim, s->y));
        if (++row == s->period) row = 0;
    }
    s->steps += steps;
    return 1e9 * (seconds() - start) / steps / s->dim;
}

long double integral_weight(long lag, long double previous) {
    (void)previous;
    return 1.1283791670955125739L / (sqrtl(lag + 1) + sqrtl(lag));
}

long double quadrature_weight(long lag, long double previous) {
    return lag == 0 ? 1 : previous * (lag - 0.5L) / lag;
}

double stream_error(const stream *s, long double (*weight)(long, long double)) {
    long double sum = 0, norm = 0, w = 0;
    for (long lag = 0; lag < s->steps; lag++) {
        w = weight(lag, w);
        sum += w * s->f[((s->steps - 1 - lag) % s->period + 1) * s->dim - 1];
        norm += w;
    }
    return fabsl(s->y[s->dim - 1] - sum) / norm;
}
