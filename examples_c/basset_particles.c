/* Particles with the Basset force, which move between MPI ranks and restart from a checkpoint.
 *
 * Each rank owns a strip of a periodic channel, and one operator for the particles in it. The
 * library knows nothing of MPI. A particle's slip w = v - u obeys
 *
 *     v' = -drag w - basset D^(1/2) w,
 *
 * stepped by implicit Euler. In the end, rank 0 repeats the run alone and compares. */
#include <math.h>
#include <mpi.h>
#include <string.h>

#include "check.h"

enum { PARTICLES = 40, STEPS = 600 };
static const double drag = 2, basset = 1, tolerance = 1e-10;

/* All doubles, so that it travels in front of its packed past. */
typedef struct {
    double id, x, v;
} particle;
enum { HEAD = sizeof(particle) / sizeof(double) };

/* Particle i is component i of the operator. */
typedef struct {
    int count, departures;
    particle particles[PARTICLES];
    vol_op *op;
} cloud;

static double flow(double x, double t) { return 1 + 0.5 * sin(6.283185307179586 * x + t); }
static double step_size(int n) { return n < STEPS / 3 ? 0.004 + 0.002 * sin(n) : 0.005; }
static int owner(particle p, int ranks) { return (int)((p.x - floor(p.x)) * ranks) % ranks; }

static vol_op *new_operator(int count) {
    const double no_slip[PARTICLES] = {0};
    vol_op *op;
    check(vol_create(1, 0, step_size(0), &op));
    check(vol_resize(op, count)); /* unlike vol_create, this allows none */
    check(vol_set_power_kernel(op, 0.5));
    check(vol_set_integrand(op, VOL_INTEGRAND_DERIVATIVE));
    check(vol_set_scheme(op, VOL_SCHEME_GRID, 2));
    check(vol_set_method(op, VOL_METHOD_TREE)); /* the same on every rank */
    check(vol_set_tolerance(op, tolerance));
    check(vol_set_initial_value(op, no_slip));
    return op;
}

static void advance(cloud *c, double h) {
    double t, weight, history[PARTICLES], slip[PARTICLES];
    check(vol_set_step_size(c->op, h));
    check(vol_nodes(c->op, &t));
    check(vol_peek(c->op, history, &weight)); /* D^(1/2) w = history + weight * w */
    for (int i = 0; i < c->count; i++) {
        particle *p = &c->particles[i];
        p->x += h * p->v;
        double u = flow(p->x, t);
        slip[i] = (p->v - u - h * basset * history[i]) / (1 + h * drag + h * basset * weight);
        p->v = u + slip[i];
    }
    check(vol_step(c->op, slip, NULL));
}

/* The flow runs to the right, so those that leave go to the next rank. */
static void migrate(cloud *c, MPI_Comm world, int rank, int ranks) {
    int64_t past;
    check(vol_pack_size(c->op, &past));
    int length = HEAD + (int)past, leaving = 0, received;
    double *out = allocate(2 * PARTICLES * length, sizeof *out), *in = out + PARTICLES * length;
    for (int i = c->count - 1; i >= 0; i--) {
        if (owner(c->particles[i], ranks) == rank) continue;
        double *record = out + leaving++ * length;
        memcpy(record, &c->particles[i], sizeof(particle));
        check(vol_pack(c->op, i, record + HEAD, past));
        c->particles[i] = c->particles[--c->count]; /* the last one fills the hole */
        check(vol_copy_component(c->op, c->count, i));
    }
    c->departures += leaving;

    MPI_Status status;
    MPI_Sendrecv(out, leaving * length, MPI_DOUBLE, (rank + 1) % ranks, 0, in, PARTICLES * length,
                 MPI_DOUBLE, (rank + ranks - 1) % ranks, 0, world, &status);
    MPI_Get_count(&status, MPI_DOUBLE, &received);
    check(vol_resize(c->op, c->count + received / length));
    for (double *record = in; record < in + received; record += length) {
        memcpy(&c->particles[c->count], record, sizeof(particle));
        check(vol_unpack(c->op, c->count++, record + HEAD, past));
    }
    free(out);
}

/* A real code writes the buffer to its restart file, beside the particles. */
static void restart(cloud *c) {
    int64_t bytes;
    check(vol_save_size(c->op, &bytes));
    void *buffer = allocate(bytes, 1);
    check(vol_save(c->op, buffer, bytes));
    vol_destroy(c->op);

    c->op = new_operator(c->count);
    check(vol_load(c->op, buffer, bytes));
    free(buffer);
}

/* Gives every rank the final positions. Returns how often particles have left this rank. */
static int simulate(MPI_Comm world, int restart_step, double x[PARTICLES]) {
    int rank, ranks;
    MPI_Comm_rank(world, &rank);
    MPI_Comm_size(world, &ranks);
    cloud c = {0};
    for (int id = 0; id < PARTICLES; id++) {
        double start = 0.4 * id / PARTICLES;
        particle p = {id, start, flow(start, 0)};
        if (owner(p, ranks) == rank) c.particles[c.count++] = p;
    }
    c.op = new_operator(c.count);
    for (int n = 0; n < STEPS; n++) {
        if (n == restart_step) restart(&c);
        advance(&c, step_size(n));
        migrate(&c, world, rank, ranks);
    }
    vol_destroy(c.op);
    double own[PARTICLES] = {0};
    for (int i = 0; i < c.count; i++) own[(int)c.particles[i].id] = c.particles[i].x;
    MPI_Allreduce(own, x, PARTICLES, MPI_DOUBLE, MPI_SUM, world);
    return c.departures;
}

int main(int argc, char **argv) {
    int rank, ranks, is_right = 1;
    double shared[PARTICLES], alone[PARTICLES], difference = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    int departures = simulate(MPI_COMM_WORLD, 407, shared);
    if (rank == 0) {
        simulate(MPI_COMM_SELF, -1, alone);
        for (int i = 0; i < PARTICLES; i++) difference += fabs(shared[i] - alone[i]);
        printf("%d ranks; %d departures from rank 0; positions differ from one rank's by %.1e\n",
               ranks, departures, difference);
        is_right = difference <= tolerance && (ranks == 1 || departures > 0);
    }
    MPI_Finalize();
    return is_right ? EXIT_SUCCESS : EXIT_FAILURE;
}
