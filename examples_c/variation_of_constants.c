/* A general kernel. The solution of y' = -2 t y + 5 cos(5t), y(0) = 2, is
 *
 *     y(t) = 2 exp(-t^2) + integral from 0 to t of exp(s^2 - t^2) 5 cos(5s) ds.
 *
 * With p Radau nodes a step, the error at the ends of the steps is of order 2p - 1. */
#include <math.h>

#include "study.h"

static const double t_end = 10;

static double kernel(double t, double s, void *user) {
    (void)user;
    return exp((s - t) * (s + t));
}

static curve solve(settings run) {
    double h = t_end / run.steps;
    vol_op *op;
    check(vol_create(1, 0, h, &op));
    check(vol_set_kernel_fn(op, kernel, NULL));
    check(vol_set_scheme(op, VOL_SCHEME_RADAU, run.nodes));
    check(vol_set_tolerance(op, run.tolerance));

    double *y = allocate(run.steps + 1, sizeof *y);
    y[0] = 2;
    for (int n = 1; n <= run.steps; n++) {
        double t[MAX_NODES], f[MAX_NODES], integral[MAX_NODES];
        check(vol_nodes(op, t));
        for (int i = 0; i < run.nodes; i++) f[i] = 5 * cos(5 * t[i]);
        check(vol_step(op, f, integral));
        int last = run.nodes - 1; /* the last node is the end of the step */
        y[n] = 2 * exp(-t[last] * t[last]) + integral[last];
        show_progress(n, run.steps);
    }
    vol_destroy(op);
    return (curve){0, h, run.steps + 1, y};
}

/* y(t + h) from y(t) by the differential equation's Taylor series: exact for h <= 0.01. */
static double taylor_step(double t, double y, double h) {
    double term = y, previous = 0, cosine = 5 * cos(5 * t), sine = 5 * sin(5 * t), change = 0;
    for (int k = 1; k <= 16; k++) {
        double next = h / k * (cosine - 2 * t * term - 2 * h * previous);
        double next_cosine = -5 * h / k * sine;
        sine = 5 * h / k * cosine;
        cosine = next_cosine;
        previous = term;
        term = next;
        change += term;
    }
    return y + change;
}

static double error(curve y) {
    int parts = (int)ceil(y.spacing / 0.01);
    double h = y.spacing / parts, exact = 2, largest = 0;
    for (int n = 1; n < y.count; n++) {
        for (int i = 0; i < parts; i++) exact = taylor_step((n - 1) * y.spacing + i * h, exact, h);
        largest = fmax(largest, fabs(y.values[n] - exact));
    }
    return largest;
}

static double expected_error(settings run) {
    return 15 * pow(t_end / run.steps, 2 * run.nodes - 1) + 5 * run.tolerance + 1e-13;
}

int main(int argc, char **argv) {
    study s = {.title = "Variation of constants: y' = -2 t y + 5 cos(5t) on [0, 10]",
               .columns = "t,y",
               .default_steps = "32,64,128,256,512,1024,2048",
               .solve = solve,
               .error = error,
               .expected_error = expected_error};
    return run_study(s, argc, argv);
}
