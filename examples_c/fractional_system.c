/* A nonlinear system with three Caputo orders, from (x, y, z) = (1, 0.5, 0.3):
 *
 *     D^0.5 x = (((y - 0.5) (z - 0.3))^(1/6) + sqrt t) / sqrt pi,
 *     D^0.2 y = Gamma(2.2) (x - 1),
 *     D^0.6 z = Gamma(2.8) (y - 0.5) / Gamma(2.2).
 *
 * Its solution is 1 + t, 0.5 + t^1.2, 0.3 + t^1.8. The problem is from FractionalDiffEq.jl's tests. */
#include <math.h>

#include "check.h"

static int right_side(double t, const double *u, double *out, void *user) {
    (void)user;
    double product = (u[1] - 0.5) * (u[2] - 0.3);
    if (product < 0) return 1; /* a trial value went out of range: ask for a smaller step */
    out[0] = (pow(product, 1.0 / 6) + sqrt(t)) / tgamma(0.5);
    out[1] = tgamma(2.2) * (u[0] - 1);
    out[2] = tgamma(2.8) / tgamma(2.2) * (u[1] - 0.5);
    return 0;
}

int main(void) {
    const double orders[3] = {0.5, 0.2, 0.6}, start[3] = {1, 0.5, 0.3}, tolerance = 1e-8;
    vol_solver *solver;
    check(vol_solver_create(VOL_EQ_CAPUTO, 3, 0, &solver));
    check(vol_solver_set_orders(solver, orders));
    check(vol_solver_set_initial_value(solver, start));
    check(vol_solver_set_source_fn(solver, right_side, NULL));
    check(vol_solver_set_tolerances(solver, tolerance, tolerance));

    double largest = 0;
    printf("  t            x            y            z     error\n");
    for (int t = 1; t <= 5; t++) {
        double u[3], exact[3] = {1 + t, 0.5 + pow(t, 1.2), 0.3 + pow(t, 1.8)}, error = 0;
        check(vol_solver_advance(solver, t, u));
        for (int i = 0; i < 3; i++) error = fmax(error, fabs(u[i] / exact[i] - 1));
        printf("%3d %12.8f %12.8f %12.8f %9.1e\n", t, u[0], u[1], u[2], error);
        largest = fmax(largest, error);
    }
    int64_t steps;
    check(vol_solver_count(solver, VOL_COUNT_STEPS, &steps));
    printf("%d steps\n", (int)steps);
    vol_solver_destroy(solver);
    return largest <= 10 * tolerance ? EXIT_SUCCESS : EXIT_FAILURE;
}
