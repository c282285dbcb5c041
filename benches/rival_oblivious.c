/* Fast and oblivious convolution quadrature, as in section 4.2 of the paper, for backward Euler.
 *
 * Level l has blocks of S = FIRST * BASE^l steps. It holds the steps that lie between the next
 * level's and the last whole block but one, at lags from S to 2 BASE S. There the weights are
 * w_n = Re sum of c_j r_j^(n+1), from one hyperbola, and each node is one scalar recurrence. */
#include <complex.h>

#include "vector.h"

enum { FIRST = 16, BASE = 8, LEVELS = 6, MAX_NODES = 64, VECTORS = MAX_NODES / LANES };

typedef struct {
    vector re[VECTORS], im[VECTORS];
} values;

typedef struct {
    values loss;    /* 1 - r */
    values growing; /* the sum of r^age f over the block that is being filled */
    values active;  /* the sum of c r^(age + 1) f over the level's steps */
    /* The block that is whole and not yet due, and what will stay when the next level takes over. */
    double complex waiting[MAX_NODES], staying[MAX_NODES], factor[MAX_NODES], over_block[MAX_NODES];
    long size;
    int nodes;
} level;

typedef struct {
    level levels[LEVELS];
    double samples[2 * FIRST], reversed_weights[4 * FIRST]; /* zeros from lag 0 on */
    long steps;
} oblivious;

static double complex get(const values *v, int j) {
    return CMPLX(v->re[j / LANES][j % LANES], v->im[j / LANES][j % LANES]);
}

static void set(values *v, int j, double complex z) {
    v->re[j / LANES][j % LANES] = creal(z), v->im[j / LANES][j % LANES] = cimag(z);
}

/* ln r and c at the j-th node of s = mu (1 + sin(ix - alpha)). */
static void node(const double shape[3], int j, double complex *log_r, double complex *c) {
    double complex angle = CMPLX(-shape[1], j * shape[2]), s = shape[0] * (1 + csin(angle));
    *log_r = -CMPLX(0.5 * log1p(creal(s * conj(s)) - 2 * creal(s)), carg(1 - s));
    *c = (j ? 1 : 0.5) * shape[2] * shape[0] / M_PI * ccos(angle) / csqrt(s);
}

static double contour_error(const double shape[3], int nodes, long size) {
    enum { LAGS = 12 };
    double sums[LAGS] = {0}, lags[LAGS], error = 0;
    for (int i = 0; i < LAGS; i++) lags[i] = round(size * pow(2 * BASE, i / (LAGS - 1.0)));
    for (int j = 0; j < nodes; j++) {
        double complex log_r, c;
        node(shape, j, &log_r, &c);
        for (int i = 0; i < LAGS; i++) sums[i] += creal(c * cexp((lags[i] + 1) * log_r));
    }
    static double exact[LAGS], known_size;
    for (int i = 0; i < LAGS && known_size != size; i++) {
        long double w = 1;
        for (long n = 1; n <= lags[i]; n++) w = quadrature_weight(n, w);
        exact[i] = w;
    }
    known_size = size;
    for (int i = 0; i < LAGS; i++) error += fabs(sums[i] / exact[i] - 1) / LAGS;
    return error;
}

/* Searches for the hyperbola that meets the tolerance with the fewest vectors of nodes. */
static void choose_contour(level *l, double tolerance) {
    double best[3] = {0}, least = INFINITY;
    while (least > tolerance) {
        if ((l->nodes += LANES) > MAX_NODES) fail("no contour meets the tolerance");
        for (double mu = 1; mu < 20; mu *= 1.5)
            for (double alpha = 0.7; alpha < 1.25; alpha += 0.1)
                for (double reach = 3.5; reach < 7; reach += 0.35) {
                    double shape[3] = {mu / (2 * BASE * l->size), alpha, reach / l->nodes};
                    double error = contour_error(shape, l->nodes, l->size);
                    if (error < least) least = error, memcpy(best, shape, sizeof best);
                }
    }
    for (int j = 0; j < l->nodes; j++) {
        double complex log_r, c;
        node(best, j, &log_r, &c);
        set(&l->loss, j, -2 * cexp(log_r / 2) * csinh(log_r / 2));
        l->over_block[j] = cexp(l->size * log_r);
        l->factor[j] = c * cexp((l->size + 1) * log_r);
    }
}

/* At the end of a block, the block before it becomes due. */
static void end_block(level *l, long blocks) {
    for (int j = 0; j < l->nodes; j++) {
        double complex due = l->factor[j] * l->waiting[j];
        l->staying[j] = l->staying[j] * l->over_block[j] + due;
        set(&l->active, j, blocks % BASE == 0 ? l->staying[j] : get(&l->active, j) + due);
        if (blocks % BASE == 1) l->staying[j] = 0;
        l->waiting[j] = get(&l->growing, j);
        set(&l->growing, j, 0);
    }
}

static int step(void *state, const double *f, double *y) {
    oblivious *o = state;
    vector sums[2] = {{0}};
    for (level *l = o->levels; l < o->levels + LEVELS; l++) {
        int is_active = o->steps >= 2 * l->size;
        for (int k = 0; k * LANES < l->nodes; k++) {
            vector a = l->loss.re[k], b = l->loss.im[k], re = l->growing.re[k], im = l->growing.im[k];
            l->growing.re[k] = re + (*f - a * re + b * im);
            l->growing.im[k] = im - a * im - b * re;
            if (!is_active) continue;
            re = l->active.re[k], im = l->active.im[k];
            sums[k % 2] += l->active.re[k] = re - a * re + b * im;
            l->active.im[k] = im - a * im - b * re;
        }
    }
    /* The near field is the last whole block and this one. */
    int count = FIRST + o->steps % FIRST;
    const unaligned *weights = (unaligned *)(o->reversed_weights + 2 * FIRST - count);
    for (int k = 0; k < 2 * FIRST / LANES; k++) sums[k % 2] += ((unaligned *)o->samples)[k] * weights[k];
    *y = lane_sum(sums[0] + sums[1]) + *f;
    o->samples[count] = *f;
    if (++o->steps % FIRST == 0) {
        memcpy(o->samples, o->samples + FIRST, FIRST * sizeof(double));
        for (level *l = o->levels; l < o->levels + LEVELS && o->steps % l->size == 0; l++)
            end_block(l, o->steps / l->size);
    }
    return 0;
}

static double bytes(void *state) {
    double count = 2 * FIRST;
    for (int l = 0; l < LEVELS; l++) count += 8 * ((oblivious *)state)->levels[l].nodes;
    return 8 * count;
}

runner oblivious_quadrature(double tolerance) {
    oblivious *o = aligned_zeros(sizeof *o);
    long double w = 1;
    for (int lag = 1; lag < 2 * FIRST; lag++)
        o->reversed_weights[2 * FIRST - lag] = w = quadrature_weight(lag, w);
    for (long l = 0, size = FIRST; l < LEVELS; l++, size *= BASE) {
        o->levels[l].size = size;
        choose_contour(&o->levels[l], tolerance);
    }
    return (runner){o, step, bytes, free};
}
