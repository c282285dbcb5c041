/* A complex kernel. A two-level system in a Lorentzian reservoir has the amplitude
 *
 *     c'(t) = integral from 0 to t of k(t - s) c(s) ds,   k(lag) = -coupling^2 exp(-rate lag),
 *
 * where the imaginary part of the rate is the detuning. The library sees c as two doubles. */
#include <complex.h>
#include <math.h>

#include "check.h"

typedef struct {
    double coupling;
    double complex rate;
} reservoir;

static void kernel(double lag, double *value, void *user) {
    const reservoir *r = user;
    double complex k = -r->coupling * r->coupling * cexp(-r->rate * lag);
    value[0] = creal(k);
    value[1] = cimag(k);
}

static int amplitude(double s, const double *c, double *out, void *user) {
    (void)s, (void)user;
    out[0] = c[0];
    out[1] = c[1];
    return 0;
}

static double complex closed_form(reservoir r, double t) {
    double complex d = csqrt(r.rate * r.rate - 4 * r.coupling * r.coupling);
    return cexp(-r.rate * t / 2) * (ccosh(d * t / 2) + r.rate / d * csinh(d * t / 2));
}

int main(void) {
    reservoir r = {1.0, 0.2 - 0.7 * I};
    const double start[2] = {1, 0}, tolerance = 1e-10;
    vol_op *memory;
    vol_solver *solver;
    check(vol_create(2, 0, 1, &memory)); /* only to carry the kernel */
    check(vol_set_matrix_convolution_fn(memory, 1, VOL_COMPLEX, kernel, &r));
    check(vol_solver_create(VOL_EQ_INTEGRO_DIFFERENTIAL, 2, 0, &solver));
    check(vol_solver_add_memory(solver, memory, amplitude, NULL));
    vol_destroy(memory);
    check(vol_solver_set_initial_value(solver, start));
    check(vol_solver_set_tolerances(solver, tolerance, tolerance));

    double largest = 0;
    printf("  t   population     error\n");
    for (int t = 0; t <= 30; t += 3) {
        double c[2];
        check(vol_solver_advance(solver, t, c));
        double error = cabs(c[0] + c[1] * I - closed_form(r, t));
        printf("%3d %12.9f %9.1e\n", t, c[0] * c[0] + c[1] * c[1], error);
        largest = fmax(largest, error);
    }
    vol_solver_destroy(solver);
    return largest <= 10 * tolerance ? EXIT_SUCCESS : EXIT_FAILURE;
}
