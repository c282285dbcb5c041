/* Separate handles in OpenMP threads give the serial results, and keep their own messages. */
#include <math.h>
#include <string.h>

#include "expect.h"

enum { HANDLES = 24 };

static double kernel(double lag, void *user) { return pow(lag, -*(double *)user); }

static double integrate(int index) {
    double power = (index + 1.0) / (HANDLES + 2), y[3], t[3];
    char own_words[32];
    vol_op *op;
    OK(vol_create(1, 0, 1e-3, &op));
    OK(vol_set_convolution_fn(op, kernel, &power));
    OK(vol_set_method(op, VOL_METHOD_TREE + index % 3)), OK(vol_set_horizon(op, 5));
    FAILS(VOL_ERR_ARGUMENT, vol_set_threads(op, -100 - index));
    for (int n = 0; n < 5000; n++) OK(vol_nodes(op, t)), OK(vol_step(op, t, y));
    sprintf(own_words, "is %d;", -100 - index);
    HOLDS(strstr(vol_last_error(), own_words) != NULL);
    vol_destroy(op);
    return y[2];
}

int main(void) {
    double parallel[HANDLES];
#pragma omp parallel for num_threads(4) schedule(dynamic)
    for (int i = 0; i < HANDLES; i++) parallel[i] = integrate(i);
    for (int i = 0; i < HANDLES; i++) HOLDS(parallel[i] == integrate(i));
}
