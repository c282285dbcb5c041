/* Checks that stay on in a release build, and are silent unless they fail. */
#ifndef EXPECT_H
#define EXPECT_H
#include <stdio.h>
#include <stdlib.h>
#include <volterra.h>

static inline void expect(int holds, const char *what, int line) {
    if (holds) return;
    fprintf(stderr, "line %d: %s\nlast message: %s\n", line, what, vol_last_error());
    exit(EXIT_FAILURE);
}

#define HOLDS(condition) expect(condition, #condition, __LINE__)
#define OK(call) HOLDS((call) == VOL_OK)
/* The call gives this status, and a new message. */
#define FAILS(status, call) \
    (vol_set_last_error(""), expect((call) == (status) && *vol_last_error(), #call, __LINE__))

#endif
