/* A relaxation test that starts with a jump, and what vol_jump and vol_peek_at refuse. */
#include <math.h>
#include <string.h>

#include "expect.h"

int main(void) {
    const double weight = 3, rate = 2, bad = NAN;
    double strain = 0, stress = -1;
    vol_op *op;
    FAILS(VOL_ERR_ARGUMENT, vol_jump(NULL, &strain, NULL));
    OK(vol_create(1, 0, 0.01, &op));
    FAILS(VOL_ERR_STATE, vol_jump(op, &strain, NULL));
    OK(vol_set_prony_kernel(op, 1, &weight, &rate));
    OK(vol_set_integrand(op, VOL_INTEGRAND_DERIVATIVE));
    OK(vol_set_scheme(op, VOL_SCHEME_GRID, 3));
    FAILS(VOL_ERR_STATE, vol_jump(op, &strain, NULL));
    OK(vol_set_initial_value(op, &strain));
    FAILS(VOL_ERR_ARGUMENT, vol_jump(op, NULL, &stress));
    FAILS(VOL_ERR_ARGUMENT, vol_jump(op, &bad, &stress));
    FAILS(VOL_ERR_ARGUMENT, vol_set_step_size(op, 0));
    HOLDS(stress == -1 && strstr(vol_last_error(), "vol_jump"));
    stress = strain = 0.5;
    OK(vol_jump(op, &stress, &stress));
    HOLDS(fabs(stress - 1.5) < 1e-12);
    for (int n = 0; n < 100; n++) OK(vol_step(op, &strain, &stress));
    HOLDS(fabs(stress - 1.5 * exp(-2.0)) < 1e-10);

    double history = -1, slope = -1;
    FAILS(VOL_ERR_ARGUMENT, vol_peek_at(NULL, 1, &history, &slope));
    FAILS(VOL_ERR_ARGUMENT, vol_peek_at(op, 1, &history, &history));
    const double times[] = {0.99, -INFINITY, INFINITY, NAN};
    for (int i = 0; i < 4; i++) FAILS(VOL_ERR_ARGUMENT, vol_peek_at(op, times[i], &history, &slope));
    HOLDS(history == -1 && slope == -1);
    OK(vol_peek_at(op, 1, &history, &slope));
    HOLDS(fabs(slope - weight) < 1e-10 && fabs(history + slope * strain - stress) < 1e-10);
    vol_destroy(op);
}
