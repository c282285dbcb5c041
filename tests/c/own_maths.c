/* Prints maths functions that Rust's runtime also has. Linking the archive must change no bit. */
#include <math.h>
#include <stdio.h>
#ifdef WITH_VOLTERRA
#include "expect.h"
#endif

int main(void) {
#ifdef WITH_VOLTERRA
    vol_op *op;
    OK(vol_create(1, 0, 1, &op)), OK(vol_set_power_kernel(op, 0.5)), OK(vol_peek(op, NULL, NULL));
    vol_destroy(op);
#endif
    for (volatile int i = 1; i <= 1000; i++)
        printf("%a %a %a\n", cbrt(0.37 * i), fmod(1e9 * i, 0.37), fdim(i, 0.37));
}
