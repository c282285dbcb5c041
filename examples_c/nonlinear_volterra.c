/* An implicit equation, with a kernel that is known by its Laplace transform 1/sqrt(s):
 *
 *     u(t) = -integral from 0 to t of (u(s) - sin s)^3 / sqrt(pi (t - s)) ds.
 *
 * vol_peek gives the coming step's integral as history + weights * f, and so Newton's method its
 * residual and its Jacobian. vol_step commits f once Newton has converged. */
#include <complex.h>
#include <math.h>

#include "band.h"
#include "study.h"

static const double t_end = 60;

static void transform(const double *s, double *value, void *user) {
    (void)user;
    double complex k = 1 / csqrt(s[0] + s[1] * I);
    value[0] = creal(k);
    value[1] = cimag(k);
}

/* Solves u + history + weights * f(u) = 0 at the p nodes of the coming step, from the guess in u. */
static void newton(vol_op *op, int p, band jacobian, double *u, double *f) {
    double t[MAX_NODES], history[MAX_NODES], weights[MAX_NODES * MAX_NODES];
    check(vol_nodes(op, t));
    check(vol_peek(op, history, weights));

    double change = 1;
    for (int iteration = 0; iteration < 50; iteration++) {
        double slope[MAX_NODES], residual[MAX_NODES];
        for (int j = 0; j < p; j++) {
            double gap = u[j] - sin(t[j]);
            f[j] = gap * gap * gap;
            slope[j] = 3 * gap * gap;
        }
        if (change < 1e-12) return;

        for (int i = 0; i < p; i++) {
            residual[i] = u[i] + history[i];
            for (int j = 0; j < p; j++) {
                residual[i] += weights[i + j * p] * f[j];
                band_row(jacobian, i)[j] = (i == j) + weights[i + j * p] * slope[j];
            }
        }
        band_factor(jacobian);
        band_solve(jacobian, residual);
        change = 0;
        for (int i = 0; i < p; i++) {
            u[i] -= residual[i];
            change += fabs(residual[i]);
        }
    }
    fail("Newton's method does not converge; take more steps");
}

static curve solve(settings run) {
    double h = t_end / run.steps;
    vol_op *op;
    check(vol_create(1, 0, h, &op));
    check(vol_set_transfer_fn(op, transform, NULL));
    check(vol_set_scheme(op, VOL_SCHEME_RADAU_CQ, run.nodes));
    check(vol_set_tolerance(op, run.tolerance));

    band jacobian = band_of_zeros(run.nodes, run.nodes - 1);
    double u[MAX_NODES] = {0}, f[MAX_NODES];
    double *at_step_ends = allocate(run.steps + 1, sizeof(double));
    for (int n = 1; n <= run.steps; n++) {
        newton(op, run.nodes, jacobian, u, f);
        check(vol_step(op, f, NULL));
        at_step_ends[n] = u[run.nodes - 1];
        show_progress(n, run.steps);
    }
    free(jacobian.entries);
    vol_destroy(op);
    return (curve){0, h, run.steps + 1, at_step_ends};
}

/* The largest error at those of t = 7.5, 15, ..., 60 where a step ends. */
static double error(curve u) {
    /* Uncompressed 7-node collocation and 5-node convolution quadrature agree on these to 2e-13. */
    static const double exact[8] = {0.2242753179546, 0.2584475896508,  0.0603643298701,
                                    -0.3175440983033, -0.1767369144823, 0.1464035845244,
                                    0.2895350283688, 0.1162940094014};
    int64_t steps = u.count - 1;
    double largest = 0;
    for (int i = 1; i <= 8; i++)
        if (i * steps % 8 == 0)
            largest = fmax(largest, fabs(u.values[i * steps / 8] - exact[i - 1]));
    return largest;
}

static double expected_error(settings run) {
    double order = fmin(2 * run.nodes - 1, run.nodes + 1.5);
    return 0.1 * pow(t_end / run.steps, order) + 5 * run.tolerance + 5e-13;
}

int main(int argc, char **argv) {
    study s = {.title = "Nonlinear Volterra equation: u = -I^(1/2) (u - sin t)^3 on [0, 60]",
               .columns = "t,u",
               .default_steps = "128,512,2048,8192",
               .solve = solve,
               .error = error,
               .expected_error = expected_error};
    return run_study(s, argc, argv);
}
