/* Callbacks that fail, overflow, or use handles, in a host whose floating-point mode must stay. */
#define _GNU_SOURCE
#include <fenv.h>
#include <math.h>

#include "expect.h"

typedef struct {
    vol_op *own, *other;
    vol_solver *solver;
    int calls, failing;
} context;

static double busy_kernel(double t, double s, void *user) {
    context *c = user;
    double number = 1;
    if (c->calls++ % 500 == 0) {
        FAILS(VOL_ERR_STATE, vol_step(c->own, &number, NULL));
        FAILS(VOL_ERR_STATE, vol_time(c->own, &number));
        vol_destroy(c->own); /* refused too */
        OK(vol_step(c->other, &number, NULL));
    }
    volatile double large = 1e300; /* would trap in the host's mode */
    return c->calls == c->failing ? large * large : exp(s - t);
}

static int busy_source(double t, const double *y, double *out, void *user) {
    context *c = user;
    FAILS(VOL_ERR_STATE, vol_solver_advance(c->solver, t, out));
    out[0] = -y[0];
    return ++c->calls == c->failing ? -1 : 0;
}

static double integrate(int failing) {
    context c = {.failing = failing};
    OK(vol_create(1, 0, 0.01, &c.own)), OK(vol_create(1, 0, 1, &c.other));
    OK(vol_set_power_kernel(c.other, 0.5)), OK(vol_set_scheme(c.other, VOL_SCHEME_GRID, 1));
    OK(vol_set_kernel_fn(c.own, busy_kernel, &c)), OK(vol_set_scheme(c.own, VOL_SCHEME_GRID, 1));
    double f = 1, y = 0;
    int failures = 0;
    for (int n = 0; n < 300; n++) {
        vol_status status = vol_step(c.own, &f, &y);
        HOLDS(status == VOL_OK || status == VOL_ERR_CALLBACK);
        if (status != VOL_OK) failures++, n--;
    }
    HOLDS(failures == (failing > 0));
    vol_destroy(c.own), vol_destroy(c.other);
    return y;
}

static double solve(int failing) {
    context c = {.failing = failing};
    double order = 0.5, y = 1;
    OK(vol_solver_create(VOL_EQ_CAPUTO, 1, 0, &c.solver));
    OK(vol_solver_set_orders(c.solver, &order)), OK(vol_solver_set_initial_value(c.solver, &y));
    OK(vol_solver_set_source_fn(c.solver, busy_source, &c));
    if (failing) FAILS(VOL_ERR_CALLBACK, vol_solver_advance(c.solver, 1, &y));
    OK(vol_solver_advance(c.solver, 1, &y));
    vol_solver_destroy(c.solver);
    return y;
}

int main(void) {
    double integral = integrate(0), solution = solve(0);
    HOLDS(fabs(integral - (1 - exp(-3.0))) < 1e-10 && fabs(solution - exp(1) * erfc(1)) < 1e-8);
    int traps = fegetexcept();
    fesetround(FE_UPWARD);
    for (int failing = 1; failing < 900; failing += 1 + failing / 8) {
        HOLDS(integrate(4 * failing) == integral);
        HOLDS(solve(failing) == solution);
    }
    HOLDS(fegetround() == FE_UPWARD && fegetexcept() == traps);
    volatile double tiny = 1e-300, small = 1e-10;
    HOLDS(tiny * small > 0); /* subnormal numbers are not flushed */
}
