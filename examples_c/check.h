/* What the examples do about a failure. The library itself never prints or exits. */
#ifndef CHECK_H
#define CHECK_H
#include <stdio.h>
#include <stdlib.h>
#include <volterra.h>

static inline void fail(const char *message) {
    fprintf(stderr, "%s\n", message);
    exit(EXIT_FAILURE);
}

static inline void check(vol_status status) {
    if (status != VOL_OK) fail(vol_last_error());
}

static inline void *allocate(size_t count, size_t size) {
    void *zeros = calloc(count ? count : 1, size);
    if (!zeros) fail("out of memory");
    return zeros;
}

#endif
