/* The plain sum of exponentials: each step reads and writes each term of each component once.
 * The update z += f - loss z is exact enough for slow terms, where z = decay z + f is not. */
#include "exponential_terms.h"
#include "vector.h"

enum { MAX_TERMS = 48, STRIP = 4 };

typedef struct {
    vector losses[MAX_TERMS / LANES], weights[MAX_TERMS / LANES];
    vector *z; /* [strip][term][vector of the strip] */
    double own_weight;
    int dim, terms;
} exponentials;

/* One component: the vectors run along the terms. */
static int step_one(void *state, const double *f, double *y) {
    exponentials *e = state;
    vector sum = {0};
    for (int k = 0; k * LANES < e->terms; k++) {
        vector z = e->z[k];
        sum += e->weights[k] * z;
        e->z[k] = (*f - e->losses[k] * z) + z;
    }
    *y = lane_sum(sum) + e->own_weight * *f;
    return 0;
}

/* dim is a multiple of a strip's components. */
static int step_many(void *state, const double *f, double *y) {
    exponentials *e = state;
    const double *losses = (double *)e->losses, *weights = (double *)e->weights;
    vector *restrict z = e->z;
    for (int c = 0, terms = e->terms; c < e->dim; c += STRIP * LANES) {
        vector samples[STRIP], sums[STRIP];
        for (int j = 0; j < STRIP; j++) {
            samples[j] = *(const unaligned *)(f + c + j * LANES);
            sums[j] = e->own_weight * samples[j];
        }
        for (int k = 0; k < terms; k++, z += STRIP) {
            double loss = losses[k], weight = weights[k];
            for (int j = 0; j < STRIP; j++) {
                sums[j] += weight * z[j];
                z[j] += samples[j] - loss * z[j];
            }
        }
        for (int j = 0; j < STRIP; j++) *(unaligned *)(y + c + j * LANES) = sums[j];
    }
    return 0;
}

static double bytes(void *state) {
    exponentials *e = state;
    return 8.0 * e->dim * e->terms;
}

static void destroy(void *state) { free(((exponentials *)state)->z), free(state); }

int exponentials_work(double tolerance) {
    return 2 * (tolerance < 1e-6 ? sizeof terms_tight : sizeof terms_loose) / sizeof(term);
}

runner sum_of_exponentials(int dim, double tolerance) {
    const term *terms = tolerance < 1e-6 ? terms_tight : terms_loose;
    exponentials *e = aligned_zeros(sizeof *e);
    e->dim = dim;
    e->terms = exponentials_work(tolerance) / 2;
    e->z = aligned_zeros(8L * (dim == 1 ? MAX_TERMS : e->terms) * dim);
    e->own_weight = integral_weight(0, 0);
    for (int k = 0; k < e->terms; k++) {
        double rate = terms[k].rate, loss = -expm1(-rate);
        e->losses[k / LANES][k % LANES] = loss;
        e->weights[k / LANES][k % LANES] = terms[k].weight * exp(-rate) * loss / rate;
    }
    return (runner){e, dim == 1 ? step_one : step_many, bytes, destroy};
}
