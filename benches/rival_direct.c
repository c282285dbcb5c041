/* The direct sum, as one vectorised dot product a step. */
#include "vector.h"

typedef struct {
    long steps, capacity;
    double *samples, *reversed_weights;
} direct;

static int step(void *state, const double *f, double *y) {
    direct *d = state;
    d->samples[d->steps++] = *f;
    *y = dot(d->samples, d->reversed_weights + d->capacity - d->steps, d->steps);
    return 0;
}

static double bytes(void *state) { return 16.0 * ((direct *)state)->steps; }

static void destroy(void *state) {
    direct *d = state;
    free(d->samples), free(d->reversed_weights), free(d);
}

runner direct_sum(int steps) {
    direct *d = allocate(1, sizeof *d);
    *d = (direct){0, steps, aligned_zeros(8L * steps), aligned_zeros(8L * steps)};
    for (int lag = 0; lag < steps; lag++) d->reversed_weights[steps - 1 - lag] = integral_weight(lag, 0);
    return (runner){d, step, bytes, destroy};
}
