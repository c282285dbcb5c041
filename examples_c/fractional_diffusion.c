/* Many components, two operators, and the host's own linear solver. With I^a for the fractional
 * integral of order a, subdiffusion on the whole line is cut to [-5, 5] without reflections:
 *
 *     u = exp(-x^2) + I^(2/3) u_xx    inside,
 *     u = -I^(1/3) q                  at both ends, where q is the outward derivative of u.
 *
 * Each of the 20,001 grid points is a component of one operator, and each end one of the other. */
#include <complex.h>
#include <math.h>

#include "band.h"
#include "study.h"

enum { M = 10000, POINTS = 2 * M + 1 };
#define DX (5.0 / M)
static const double t_end = 2;

/* The unknowns of a step, in blocks of one for each node: q at the left end, u at every point,
 * q at the right end. The blocks are numbered from LEFT to RIGHT. */
enum { LEFT = 0, RIGHT = POINTS + 1 };

/* u_xx at a point, as a combination of its block and the two beside it. At an end, the central
 * difference for q has eliminated the point outside. */
static const double *stencil(int block) {
    static const double left[3] = {2 / DX, -2 / (DX * DX), 2 / (DX * DX)};
    static const double inside[3] = {1 / (DX * DX), -2 / (DX * DX), 1 / (DX * DX)};
    static const double right[3] = {2 / (DX * DX), -2 / (DX * DX), 2 / DX};
    return block == LEFT + 1 ? left : block == RIGHT - 1 ? right : inside;
}

static void transform(const double *s, double *value, void *order) {
    double complex k = cpow(s[0] + s[1] * I, -*(double *)order);
    value[0] = creal(k);
    value[1] = cimag(k);
}

static vol_op *fractional_integral(int dim, double *order, settings run) {
    vol_op *op;
    check(vol_create(dim, 0, t_end / run.steps, &op));
    if (run.by_transform) check(vol_set_transfer_fn(op, transform, order));
    else check(vol_set_power_kernel(op, *order));
    check(vol_set_scheme(op, VOL_SCHEME_RADAU_CQ, run.nodes));
    check(vol_set_tolerance(op, run.tolerance));
    return op;
}

/* The left sides of u - weights * u_xx = u0 + history and u + end_weights * q = -end_history.
 * The weights are the same in every step, so the matrix is factored once. */
static band factored_matrix(vol_op *inside, vol_op *ends, int p) {
    double weights[MAX_NODES * MAX_NODES], end_weights[MAX_NODES * MAX_NODES];
    check(vol_peek(inside, NULL, weights));
    check(vol_peek(ends, NULL, end_weights));

    band a = band_of_zeros((RIGHT + 1) * p, 2 * p - 1);
    for (int block = LEFT; block <= RIGHT; block++)
        for (int i = 0; i < p; i++) {
            double *row = band_row(a, block * p + i) + block * p;
            if (block == LEFT || block == RIGHT) {
                row[block == LEFT ? i + p : i - p] = 1;
                for (int j = 0; j < p; j++) row[j] = end_weights[i + j * p];
            } else {
                row[i] = 1;
                for (int k = -1; k <= 1; k++)
                    for (int j = 0; j < p; j++)
                        row[k * p + j] -= weights[i + j * p] * stencil(block)[k + 1];
            }
        }
    band_factor(a);
    return a;
}

static curve solve(settings run) {
    int p = run.nodes;
    double order = 2.0 / 3, end_order = 1.0 / 3;
    vol_op *inside = fractional_integral(POINTS, &order, run);
    vol_op *ends = fractional_integral(2, &end_order, run);
    band factors = factored_matrix(inside, ends, p);

    double *u0 = allocate(POINTS, sizeof(double));
    double *history = allocate(POINTS * p, sizeof(double));
    double *u_xx = allocate(POINTS * p, sizeof(double));
    double *unknowns = allocate((RIGHT + 1) * p, sizeof(double));
    for (int x = 0; x < POINTS; x++) u0[x] = exp(-pow((x - M) * DX, 2));

    for (int n = 1; n <= run.steps; n++) {
        double end_history[2 * MAX_NODES], q[2 * MAX_NODES];
        check(vol_peek(inside, history, NULL));
        check(vol_peek(ends, end_history, NULL));
        for (int i = 0; i < p; i++) {
            unknowns[LEFT * p + i] = -end_history[2 * i];
            unknowns[RIGHT * p + i] = -end_history[2 * i + 1];
            for (int x = 0; x < POINTS; x++)
                unknowns[(x + 1) * p + i] = u0[x] + history[x + i * POINTS];
        }

        band_solve(factors, unknowns);

        for (int i = 0; i < p; i++) {
            q[2 * i] = unknowns[LEFT * p + i];
            q[2 * i + 1] = unknowns[RIGHT * p + i];
            for (int x = 0; x < POINTS; x++) {
                const double *c = stencil(x + 1), *here = &unknowns[(x + 1) * p + i];
                u_xx[x + i * POINTS] = c[0] * here[-p] + c[1] * here[0] + c[2] * here[p];
            }
        }
        check(vol_step(inside, u_xx, NULL));
        check(vol_step(ends, q, NULL));
        show_progress(n, run.steps);
    }
    double *u = allocate(POINTS, sizeof(double));
    for (int x = 0; x < POINTS; x++) u[x] = unknowns[(x + 1) * p + p - 1];

    free(unknowns);
    free(u_xx);
    free(history);
    free(u0);
    free(factors.entries);
    vol_destroy(ends);
    vol_destroy(inside);
    return (curve){-M * DX, DX, POINTS, u};
}

/* The largest error at t = 2 and x = -5, -4, ..., 5. */
static double error(curve u) {
    /* By Laplace inversion of the closed form, with two methods that agree to all digits. */
    static const double exact[6] = {0.40795844294816926,  0.32441170146983069,
                                    0.18929278975439575,  0.095794807408474477,
                                    0.043790977459187105, 0.018275771907653366};
    double largest = 0;
    for (int x = -5; x <= 5; x++)
        largest = fmax(largest, fabs(u.values[M + x * M / 5] - exact[abs(x)]));
    return largest;
}

/* The grid in x leaves an error of 4e-9. */
static double expected_error(settings run) {
    return 0.1 * pow(t_end / run.steps, 2 * run.nodes - 1) + 5 * run.tolerance + 8e-9;
}

int main(int argc, char **argv) {
    study s = {.title = "Fractional diffusion of order 2/3 with transparent boundaries, to t = 2",
               .columns = "x,u",
               .default_steps = "16,32,64,128",
               .has_two_kernels = 1,
               .solve = solve,
               .error = error,
               .expected_error = expected_error};
    return run_study(s, argc, argv);
}
