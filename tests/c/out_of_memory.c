/* Under a limit on the address space, as from `ulimit -v`, running out is a status. */
#define _GNU_SOURCE
#include <math.h>
#include <sys/resource.h>

#include "expect.h"

enum { MEGABYTE = 1 << 20, DIM = 50000 };
static double f[DIM], y[DIM];

static void limit_to(rlim_t bytes) {
    struct rlimit limit;
    HOLDS(getrlimit(RLIMIT_AS, &limit) == 0);
    limit.rlim_cur = bytes < limit.rlim_max ? bytes : limit.rlim_max;
    HOLDS(setrlimit(RLIMIT_AS, &limit) == 0);
}

static int source(double t, const double *u, double *out, void *user) {
    return (void)user, out[0] = t - u[0], 0;
}

/* Steps until memory runs out, and then goes on with more. Nothing may have been lost. */
static void exhaust(int method, int dim, int megabytes) {
    vol_op *op, *copy = NULL;
    vol_status status;
    double t;
    limit_to((rlim_t)megabytes * MEGABYTE);
    OK(vol_create(dim, 0, 1, &op));
    OK(vol_set_power_kernel(op, 0.5)), OK(vol_set_scheme(op, VOL_SCHEME_GRID, 1));
    OK(vol_set_method(op, method));
    while ((status = vol_step(op, f, y)) == VOL_OK) continue;
    HOLDS(status == VOL_ERR_MEMORY);
    /* The other methods fail on one large block, which may leave room for a copy. */
    if (method == VOL_METHOD_TREE) FAILS(VOL_ERR_MEMORY, vol_clone(op, &copy));
    limit_to(RLIM_INFINITY);
    for (int n = 0; n < 70; n++) OK(vol_step(op, f, y));
    OK(vol_time(op, &t));
    HOLDS(t > 70 && !copy && fabs(y[dim - 1] * tgamma(1.5) / sqrt(t) - 1) < 1e-10);
    vol_destroy(op);
}

int main(void) {
    for (int i = 0; i < DIM; i++) f[i] = 1;
    for (int megabytes = 50; megabytes <= 80; megabytes += 15) {
        exhaust(VOL_METHOD_TREE, DIM, megabytes);
        exhaust(VOL_METHOD_DIRECT, DIM, megabytes);
        exhaust(VOL_METHOD_FFT, 4000, megabytes);
        exhaust(VOL_METHOD_FFT, 1, megabytes);
    }

    vol_op *op;
    vol_solver *solver;
    limit_to(200 * MEGABYTE);
    OK(vol_create(VOL_MAX_DIM, 0, 1, &op)), OK(vol_set_power_kernel(op, 0.5));
    FAILS(VOL_ERR_MEMORY, vol_peek(op, NULL, NULL));
    OK(vol_resize(op, 1)), OK(vol_step(op, f, y));
    FAILS(VOL_ERR_MEMORY, vol_resize(op, VOL_MAX_DIM));
    FAILS(VOL_ERR_MEMORY, vol_set_threads(op, VOL_MAX_THREADS));
    OK(vol_step(op, f, y));
    vol_destroy(op);

    OK(vol_solver_create(VOL_EQ_SECOND_KIND, DIM, 0, &solver));
    OK(vol_solver_set_source_fn(solver, source, NULL));
    FAILS(VOL_ERR_MEMORY, vol_solver_advance(solver, 1, y));
    limit_to(RLIM_INFINITY);
    OK(vol_solver_set_band(solver, 0, 0)), OK(vol_solver_advance(solver, 1, y));
    HOLDS(fabs(y[0] - 0.5) < 1e-8);
    vol_solver_destroy(solver);
}
