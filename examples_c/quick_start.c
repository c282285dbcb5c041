#include <stdio.h>
#include <stdlib.h>
#include <volterra.h>

static void check(vol_status status) {
    if (status != VOL_OK) fprintf(stderr, "%s\n", vol_last_error()), exit(1);
}

int main(void) {
    vol_op *op;
    double t[3], f[3], y[3];
    check(vol_create(1, 0.0, 1e-5, &op)); /* one component, from t = 0, in steps of 1e-5 */
    check(vol_set_power_kernel(op, 0.5)); /* the fractional integral of order 1/2 */
    for (int n = 0; n < 100000; n++) {
        check(vol_nodes(op, t));          /* the three times at which this step samples f */
        for (int i = 0; i < 3; i++) f[i] = t[i] * t[i];
        check(vol_step(op, f, y));
    }
    printf("y(%g) = %.9f\n", t[2], y[2]); /* 2 / Gamma(3.5) = 0.601802222 */
    vol_destroy(op);
}
