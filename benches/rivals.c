/* The library against its rivals. They take turns, and each keeps its best stretch of steps. */
#include "bench.h"

typedef struct {
    const char *name;
    runner runner;
    long double (*weight)(long, long double);
    double multiply_adds; /* a sample, or 0 if they are not counted */
    stream stream;
    double time;
} entrant;

/* The near field, the way into a cell and out of a window, and a leaf's share of three blocks and
 * four triangles. The sizes are read from a checkpoint, whose format is documented. */
static double tree_work(double tolerance) {
    enum { TERMS = 33, LEAF };
    int64_t words[1024];
    double f = 0;
    vol_op *op = half_integral(1, VOL_METHOD_TREE, tolerance);
    check(vol_step(op, &f, NULL));
    check(vol_save(op, words, sizeof words));
    vol_destroy(op);
    double q = words[TERMS], leaf = words[LEAF];
    return 1.5 * leaf + 2 * q + (3 * q * q + 2 * q * (q + 1)) / leaf;
}

typedef struct {
    int dim, warm_up, stretch, stretches;
    int runs; /* A short run can fall wholly into a time when the machine is busy. */
} course;

static int enter(entrant *all, int dim, double tolerance) {
    entrant usual[] = {
        {"tree", library(half_integral(dim, VOL_METHOD_TREE, tolerance)), integral_weight, .multiply_adds = tree_work(tolerance)},
        {"exponentials", library(half_integral(dim, VOL_METHOD_EXPONENTIALS, tolerance)), .weight = integral_weight},
        {"rival: plain exponentials", sum_of_exponentials(dim, tolerance), integral_weight, .multiply_adds = exponentials_work(tolerance)}};
    int count = 3;
    memcpy(all, usual, sizeof usual);
    if (dim == 1) {
        vol_op *quadrature = half_integral(1, VOL_METHOD_TREE, tolerance);
        check(vol_set_scheme(quadrature, VOL_SCHEME_RADAU_CQ, 1));
        all[count++] = (entrant){"tree, quadrature", library(quadrature), .weight = quadrature_weight};
        all[count++] = (entrant){"rival: oblivious quadrature", oblivious_quadrature(tolerance), .weight = quadrature_weight};
    }
    return count;
}

static void retire(entrant *all, int count) {
    for (entrant *e = all; e < all + count; e++) e->runner.destroy(e->runner.state), free_stream(e->stream);
}

static void race(course c, double tolerance) {
    entrant all[5];
    double best[5] = {INFINITY, INFINITY, INFINITY, INFINITY, INFINITY};
    int dim = c.dim, count = 0;
    for (int run = 0; run < c.runs; run++) {
        retire(all, count);
        count = enter(all, dim, tolerance);
        for (entrant *e = all; e < all + count; e++) {
            e->stream = new_stream(dim);
            advance(e->runner, &e->stream, c.warm_up);
        }
        for (int turn = 0; turn < c.stretches; turn++)
            for (entrant *e = all; e < all + count; e++) {
                e->time = best[e - all] = fmin(best[e - all], advance(e->runner, &e->stream, c.stretch));
                if (!(stream_error(&e->stream, e->weight) <= tolerance)) printf("%s is not accurate\n", e->name), exit(1);
            }
    }
    printf("\ndim %d at %g, %ld steps\n%-30s ns/sample  bytes/component     error  GFLOP/s  of peak\n", dim, tolerance, all->stream.steps, "");
    double peak = fma_peak();
    for (entrant *e = all; e < all + count; e++) {
        printf("  %-28s %9.2f %16.0f %9.1e", e->name, e->time, e->runner.bytes(e->runner.state) / dim, stream_error(&e->stream, e->weight));
        double rate = 2 * e->multiply_adds / e->time;
        rate ? printf(" %8.1f %8.2f\n", rate, rate / peak) : printf("\n");
    }
    retire(all, count);
    int is_tight = tolerance < 1e-6;
    double tree_target = dim == 1 ? 2.5 : dim == 64 ? 1.1 : dim == 20000 ? 1.5 : 0.75;
    double fit_target = dim == 20000 ? 1.1 : dim == 1000000 ? 0.6 : 0;
    report("  tree over plain exponentials", all[0].time / all[2].time, 0, is_tight * tree_target);
    report("  exponentials over plain exponentials", all[1].time / all[2].time, 0, is_tight * fit_target);
    if (dim == 1) report("  oblivious quadrature over tree", all[4].time / all[3].time, is_tight * 5, 0);
    if (dim == 64) report("  tree's share of the FMA peak", 2 * all->multiply_adds / all->time / peak, is_tight * 0.5, 0);
}

void against_rivals(void) {
    const char *only = getenv("BENCH_DIM");
    const course races[] = {{1, 1 << 16, 1 << 16, 15, 12}, {64, 1 << 14, 1 << 14, 15, 12}, {20000, 1024, 512, 6, 1}, {1000000, 288, 128, 2, 1}};
    for (int i = 0; i < 4; i++)
        for (int tight = 1; tight >= 0 && (!only || atoi(only) == races[i].dim); tight--)
            race(races[i], tight ? 1e-12 : 1e-6);
}
