/* Set-up, the slowest step, kernel calls and resident memory. */
#include <complex.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench.h"

static double root(double lag, void *user) { return (void)user, 1 / sqrt(lag); }

static void transform(const double *s, double *value, void *user) {
    double complex k = 1 / csqrt(CMPLX(s[0], s[1]));
    (void)user, value[0] = creal(k), value[1] = cimag(k);
}

static double counted(double t, double s, void *calls) {
    ++*(double *)calls;
    return exp((s - t) * (s + t));
}

static void short_runs(void) {
    const char *names[] = {"microseconds for a whole run of 256 steps, power kernel", "  convolution callback", "  transfer function", "  general kernel"};
    stream s = new_stream(1);
    for (int form = 0; form < 4; form++) {
        double best = INFINITY, calls = 0;
        for (int repeat = 0; repeat < 100; repeat++) {
            double start = seconds();
            vol_op *op = half_integral(1, VOL_METHOD_AUTO, 1e-10);
            check(vol_set_step_size(op, 1.0 / 256));
            if (form == 1) check(vol_set_convolution_fn(op, root, NULL));
            if (form == 2) check(vol_set_transfer_fn(op, transform, NULL));
            if (form == 3) check(vol_set_kernel_fn(op, counted, &calls));
            advance(library(op), &s, 256);
            vol_destroy(op);
            best = fmin(best, seconds() - start);
        }
        report(names[form], 1e6 * best, 0, 0);
    }
    free_stream(s);
}

/* Each step counts with the shortest of three runs, which leaves the system's interruptions out. */
static void slowest_step(const char *name, int dim, int method, long steps) {
    double *times = allocate(steps, 8), slowest = 0;
    stream s = new_stream(dim);
    for (int repeat = 0; repeat < 3; repeat++) {
        runner r = library(half_integral(dim, method, 1e-12));
        for (long n = 0; n < steps; n++) {
            double time = advance(r, &s, 1) * dim;
            times[n] = repeat ? fmin(times[n], time) : time;
        }
        r.destroy(r.state);
    }
    for (long n = 0; n < steps; n++) slowest = fmax(slowest, times[n]);
    report(name, 1e-3 * slowest, 0, 0);
    free(times), free_stream(s);
}

static void kernel_calls(void) {
    enum { STEPS = 131072 };
    double calls = 0, f[3] = {1, 1, 1};
    vol_op *op;
    check(vol_create(1, 0, 10.0 / STEPS, &op));
    check(vol_set_kernel_fn(op, counted, &calls));
    for (int n = 0; n < STEPS; n++) check(vol_step(op, f, NULL));
    vol_destroy(op);
    report("kernel calls a step, variation of constants", calls / STEPS, 0, 40);
}

static void fitting(void) {
    int method;
    stream s = new_stream(1000000);
    vol_op *op = half_integral(1, VOL_METHOD_EXPONENTIALS, 1e-12);
    double start = seconds();
    check(vol_method(op, &method));
    double fit = seconds() - start;
    check(vol_resize(op, s.dim));
    advance(library(op), &s, 32);
    report("milliseconds to fit exponentials at 1e-12", 1e3 * fit, 0, 0);
    report("  in steps of 10^6 components", 1e9 * fit / (advance(library(op), &s, 32) * s.dim), 0, 0);
    vol_destroy(op), free_stream(s);
}

void latency(void) {
    short_runs();
    slowest_step("microseconds for the slowest of 2^20 steps, tree", 1, VOL_METHOD_TREE, LONG_RUN);
    slowest_step("  FFT", 1, VOL_METHOD_FFT, LONG_RUN);
    slowest_step("  tree, 20,000 components, 2^11 steps", 20000, VOL_METHOD_TREE, 2048);
    kernel_calls();
    fitting();
}

/* The peak resident bytes of a process that runs exponentials. The host has one array. */
static double resident_bytes(int dim, double tolerance) {
    struct rusage usage;
    int status;
    pid_t child = fork();
    if (child == 0) {
        double *values = allocate(dim, 8);
        vol_op *op = half_integral(dim, VOL_METHOD_EXPONENTIALS, tolerance);
        for (int n = 0; n < 33; n++) check(vol_step(op, values, values));
        _exit(0);
    }
    if (wait4(child, &status, 0, &usage) < 0 || status != 0) fail("the run failed");
    return 1024.0 * usage.ru_maxrss;
}

void footprint(void) {
    for (int tight = 1; tight >= 0; tight--) {
        double tolerance = tight ? 1e-12 : 1e-6;
        double more = resident_bytes(1100000, tolerance) - resident_bytes(100000, tolerance);
        report(tight ? "resident numbers a component, exponentials at 1e-12" : "  at 1e-6", more / 8e6 - 1, 0, tight ? 84 : 44);
    }
    report("resident GB for 10^7 components at 1e-6", 1e-9 * resident_bytes(10000000, 1e-6), 0, 4);
}
