/* How the cost depends on the length of a run, the sizes of its steps, threads and tiny numbers. */
#include "bench.h"

/* The best of some whole runs, set-up included, in ns a step. */
static double whole_run(int method, long steps, double *bytes, double *error) {
    double best = INFINITY;
    for (long done = 0; done < (method == VOL_METHOD_DIRECT ? 1 << 16 : 1 << 24); done += steps + 20000) {
        runner r = method == VOL_METHOD_DIRECT ? direct_sum(steps) : library(half_integral(1, method, 1e-12));
        stream s = new_stream(1);
        best = fmin(best, advance(r, &s, steps));
        *bytes = r.bytes(r.state);
        if (done == 0) *error = stream_error(&s, integral_weight);
        r.destroy(r.state), free_stream(s);
    }
    return best;
}

/* Equal stretches of an old run and of young ones take turns, so that both meet the same machine. */
static void very_long_run(void) {
    enum { STRETCH = 100000 };
    runner old = library(half_integral(1, VOL_METHOD_TREE, 1e-12));
    stream s = new_stream(1);
    double early = INFINITY, late = INFINITY;
    advance(old, &s, 100000000);
    for (int turn = 0; turn < 100; turn++) {
        runner young = library(half_integral(1, VOL_METHOD_TREE, 1e-12));
        stream fresh = new_stream(1);
        advance(young, &fresh, STRETCH);
        early = fmin(early, advance(young, &fresh, STRETCH));
        late = fmin(late, advance(old, &s, STRETCH));
        young.destroy(young.state), free_stream(fresh);
    }
    report("time a step, after 10^8 steps over after 10^5", late / early, 0, 1.2);
    report("error after 10^8 steps", stream_error(&s, integral_weight), 0, 1e-12);
    old.destroy(old.state), free_stream(s);
}

void scaling(void) {
    double times[23], bytes, error;
    printf("     steps  tree ns/step      bytes     error  direct ns/step\n");
    for (int power = 8; power <= 22; power += 2) {
        long steps = 1L << power;
        times[power] = whole_run(VOL_METHOD_TREE, steps, &bytes, &error);
        record("time", "volterra, tree", steps, 1e-9 * times[power] * steps);
        printf("%10ld %13.1f %10.0f %9.1e", steps, times[power], bytes, error);
        if (power <= 18) {
            double direct = whole_run(VOL_METHOD_DIRECT, steps, &bytes, &error);
            record("time", "direct sum, vectorised", steps, 1e-9 * direct * steps);
            printf(" %15.1f", direct);
        }
        printf("\n");
    }
    report("time a step, 2^22 steps over 2^14", times[22] / times[14], 0, 1.2);
    very_long_run();
}

/* Each step gets a new size, from 0.1 to 10. */
static int uneven_step(void *op, const double *f, double *y) {
    check(vol_set_step_size(op, 0.1 * pow(100, uniform_random())));
    return vol_step(op, f, y);
}

/* After a warm-up, the best of three stretches. */
static double steady_time(runner r, stream s, long warm_up, long stretch) {
    double best = INFINITY;
    advance(r, &s, warm_up);
    for (int turn = 0; turn < 3; turn++) best = fmin(best, advance(r, &s, stretch));
    r.destroy(r.state), free_stream(s);
    return best;
}

static double varying(int dim, long warm_up, long stretch) {
    runner r = library(half_integral(dim, VOL_METHOD_TREE, 1e-10));
    r.step = uneven_step;
    return steady_time(r, new_stream(dim), warm_up, stretch);
}

void varying_steps(void) {
    double early = varying(1, 10000, 3200), late = varying(1, 1000000, 3200);
    report("ns a varying step, after 10^4", early, 0, 0);
    report("after 10^6 over after 10^4", late / early, 0, 1.1);
    double constant = steady_time(library(half_integral(20000, VOL_METHOD_TREE, 1e-10)), new_stream(20000), 1024, 512);
    report("20,000 components, varying over constant steps", varying(20000, 1024, 512) / constant, 0, 3);
}

static double threaded(int dim, int count, long stretch) {
    vol_op *op = half_integral(dim, VOL_METHOD_TREE, 1e-12);
    check(vol_set_threads(op, count));
    return steady_time(library(op), new_stream(dim), 2 * stretch, stretch);
}

void threads(void) {
    report("speed-up of 2 threads, 100,000 components", threaded(100000, 1, 256) / threaded(100000, 2, 256), 1.6, 0);
    report("speed-up of 2 threads, 20,000 components", threaded(20000, 1, 512) / threaded(20000, 2, 512), 0, 0);
    report("speed-up of 2 threads, 64 components", threaded(64, 1, 1 << 16) / threaded(64, 2, 1 << 16), 0.95, 0);
}

static double decay(double lag, void *rate) { return exp(-*(double *)rate * lag); }

/* Samples of the given size, under a kernel that decays at the given rate. */
static double with_sizes(int method, double size, double rate) {
    vol_op *op = half_integral(64, method, 1e-12);
    if (rate) check(vol_set_convolution_fn(op, decay, &rate));
    stream s = new_stream(64);
    for (int i = 0; i < s.dim * s.period; i++) s.f[i] *= size;
    return steady_time(library(op), s, 1 << 14, 1 << 14);
}

void subnormals(void) {
    for (int method = VOL_METHOD_TREE; method <= VOL_METHOD_EXPONENTIALS; method += 2) {
        double normal = with_sizes(method, 1, 0), worst = 0;
        for (double size = 1e-295; size > 1e-316; size *= 1e-5) worst = fmax(worst, with_sizes(method, size, 0));
        report(method == VOL_METHOD_TREE ? "tiny data over normal, tree" : "tiny data over normal, exponentials", worst / normal, 0, 1.5);
    }
    double normal = with_sizes(VOL_METHOD_TREE, 1, 1e-5);
    report("a kernel that underflows over one that does not", with_sizes(VOL_METHOD_TREE, 1, 5) / normal, 0, 1.5);
}
