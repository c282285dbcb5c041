/* The widest vectors of this machine, for the rivals. */
#ifndef VECTOR_H
#define VECTOR_H
#include "bench.h"

typedef double vector __attribute__((vector_size(__BIGGEST_ALIGNMENT__)));
typedef double unaligned __attribute__((vector_size(sizeof(vector)), aligned(8)));
enum { LANES = sizeof(vector) / sizeof(double) };

static inline void *aligned_zeros(size_t bytes) {
    bytes = (bytes + 63) / 64 * 64;
    void *zeros = aligned_alloc(64, bytes);
    if (!zeros) fail("out of memory");
    return memset(zeros, 0, bytes);
}

static inline double lane_sum(vector v) {
#pragma GCC unroll 3
    for (int half = LANES / 2; half > 0; half /= 2)
#pragma GCC unroll 4
        for (int i = 0; i < half; i++) v[i] += v[i + half];
    return v[0];
}

static inline double dot(const double *a, const double *b, long count) {
    vector sums[4] = {{0}};
    long i = 0;
    for (; i + 4 * LANES <= count; i += 4 * LANES)
        for (int j = 0; j < 4; j++)
            sums[j] += *(const unaligned *)(a + i + j * LANES) * *(const unaligned *)(b + i + j * LANES);
    double sum = lane_sum(sums[0] + sums[1] + sums[2] + sums[3]);
    for (; i < count; i++) sum += a[i] * b[i];
    return sum;
}

#endif
