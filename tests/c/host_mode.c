/* Steps leave the host's floating-point mode and flags alone, and do not depend on them. Most steps
 * of a single scalar take a path of their own, which must also refuse what the others refuse. */
#define _GNU_SOURCE
#include <fenv.h>
#include <math.h>
#include <string.h>

#include "expect.h"

enum { STEPS = 3000, MAX_NODES = 3 };

static double samples[STEPS][MAX_NODES], plain[STEPS][MAX_NODES], trapped[STEPS][MAX_NODES];

static vol_op *new_operator(int nodes, int integrand) {
    vol_op *op;
    OK(vol_create(1, 0, 0.1, &op));
    OK(vol_set_power_kernel(op, 0.5));
    OK(vol_set_scheme(op, nodes == 1 ? VOL_SCHEME_GRID : VOL_SCHEME_RADAU, nodes));
    OK(vol_set_integrand(op, integrand));
    OK(vol_set_initial_value(op, samples[1]));
    return op;
}

static void compare(int nodes, int integrand) {
    static const double bad[MAX_NODES] = {NAN, 1, INFINITY}, huge[MAX_NODES] = {1e305, 1, 1};
    vol_op *first = new_operator(nodes, integrand), *second = new_operator(nodes, integrand);
    for (int n = 0; n < STEPS; n++) OK(vol_step(first, samples[n], plain[n]));
    memcpy(trapped, samples, sizeof samples);
    int traps = fegetexcept();
    feclearexcept(FE_ALL_EXCEPT), fesetround(FE_UPWARD), feenableexcept(FE_ALL_EXCEPT);
    for (int n = 0; n < STEPS; n++) {
        double *values = trapped[n];
        FAILS(VOL_ERR_ARGUMENT, vol_step(second, bad, values));
        FAILS(VOL_ERR_ARGUMENT, vol_step(second, huge, values));
        FAILS(VOL_ERR_ARGUMENT, vol_step(second, NULL, values));
        if (nodes > 1) FAILS(VOL_ERR_ARGUMENT, vol_step(second, values, values + 1));
        OK(vol_step(second, values, n % 5 ? values : NULL));
    }
    HOLDS(!fetestexcept(FE_ALL_EXCEPT) && fegetround() == FE_UPWARD);
    fedisableexcept(FE_ALL_EXCEPT & ~traps), fesetround(FE_TONEAREST);
    for (int n = 0; n < STEPS; n++) HOLDS(n % 5 == 0 || !memcmp(plain[n], trapped[n], nodes * sizeof(double)));
    vol_destroy(first), vol_destroy(second);
}

int main(void) {
    for (int n = 0; n < STEPS; n++)
        for (int i = 0; i < MAX_NODES; i++) samples[n][i] = sin(n + 0.3 * i) * (n % 7 ? 1 : 1e-310);
    for (int nodes = 1; nodes <= MAX_NODES; nodes++) {
        compare(nodes, VOL_INTEGRAND_VALUE);
        compare(nodes, VOL_INTEGRAND_DERIVATIVE);
    }
}
