/* However little memory is left, a fit gives its modes or VOL_ERR_MEMORY. A model's step needs none. */
#define _GNU_SOURCE
#include <sys/resource.h>

#include "expect.h"

enum { BLOCK = 4096 };
static void *blocks;

/* Takes all the memory there is, as a list of blocks. */
static void fill(void) {
    for (size_t size = BLOCK; size >= sizeof blocks; size /= 2)
        for (void **block; (block = malloc(size)); blocks = block) *block = blocks;
}

static void release_block(void) {
    void *next = *(void **)blocks;
    free(blocks);
    blocks = next;
}

/* Frees block after block until the call succeeds. */
#define UNTIL_IT_FITS(call)                                               \
    do {                                                                  \
        int failures = 0;                                                 \
        vol_status status;                                                \
        for (fill(); (status = (call)) == VOL_ERR_MEMORY; failures++)     \
            for (int i = 0; i <= failures / 8; i++) release_block();      \
        HOLDS(status == VOL_OK && failures > 8);                          \
    } while (0)

int main(void) {
    const struct rlimit limit = {48 << 20, 48 << 20};
    double state[200] = {0}, f = 1, y = 0;
    vol_op *op;
    vol_model *model;
    OK(vol_create(1, 0, 1, &op)), OK(vol_set_power_kernel(op, 0.5)), OK(vol_set_tolerance(op, 1e-12));
    HOLDS(setrlimit(RLIMIT_AS, &limit) == 0);
    UNTIL_IT_FITS(vol_model_create(op, 1e-6, 1e6, &model));
    fill();
    OK(vol_model_step(model, 1, 1, &f, &f, state, state, &y, NULL));
    HOLDS(y > 1.1283791670 && y < 1.1283791672); /* 1 / Gamma(3/2) */

    /* An operator fits them, or examines the kernel for its tree, in its first step. */
    OK(vol_set_scheme(op, VOL_SCHEME_GRID, 1)), OK(vol_set_horizon(op, 1e6));
    for (int turn = 0; turn < 2; turn++) {
        OK(vol_reset(op)), OK(vol_set_method(op, turn ? VOL_METHOD_TREE : VOL_METHOD_EXPONENTIALS));
        y = 0;
        UNTIL_IT_FITS(vol_step(op, &f, &y));
        HOLDS(y > 1.1283791670 && y < 1.1283791672);
    }
}
