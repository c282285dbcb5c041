/* SUNDIALS' CVODE integrates the floating body of examples_fortran/floating_body.f90,
 *
 *     x'' + integral of K(t - s) x'(s) ds + C x = F cos(w t),
 *
 * with its own steps, orders and rejections. Its right-hand side peeks at an operator, and each step
 * that it accepts is committed. The motion must reach the steady state x(j) = cos(w t) / j. */
#include <complex.h>
#include <cvode/cvode.h>
#include <math.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include "expect.h"

#if SUNDIALS_VERSION_MAJOR < 7
#define SUN_COMM_NULL NULL
#endif

enum { M = 6, ENTRIES = M * M, ROWS = 1300 };
static const double decay = 0.4, frequency = 0.9, end = 150;
static const double stiffness[M] = {0.9, 1.2, 1.5, 0.7, 1.0, 1.8};

/* Entry (i,j) is strength(i,j) exp(-decay lag) cos(pitch(i,j) lag). */
static double strength(int i, int j) { return i == j ? 0.8 : 0.05 * sin(i + 2 * j + 3); }
static double pitch(int i, int j) { return 0.89 + 0.06 * i + 0.03 * j; }

static double force(int i, double t) {
    double complex iw = I * frequency, p = iw + decay, radiation = 0;
    for (int j = 0; j < M; j++)
        radiation += strength(i, j) * p / (p * p + pitch(i, j) * pitch(i, j)) / (j + 1);
    /* The jumps of a gust make CVODE reject steps, shrink them by decades and start again. */
    double gust = t > 5 && t < 7;
    return gust + creal(((stiffness[i] + iw * iw) / (i + 1) + iw * radiation) * cexp(iw * t));
}

static void set_table(vol_op *op) {
    static double lags[ROWS], values[ROWS][ENTRIES];
    for (int n = 0; n < ROWS; n++) {
        lags[n] = 0.037 * n;
        for (int e = 0; e < ENTRIES; e++)
            values[n][e] = strength(e % M, e / M) * exp(-decay * lags[n]) * cos(pitch(e % M, e / M) * lags[n]);
    }
    OK(vol_set_matrix_kernel_table(op, M, VOL_REAL, ROWS, lags, *values, VOL_TABLE_CUBIC));
}

static void set_modes(vol_op *op) {
    static double rates[ENTRIES], frequencies[ENTRIES], cosines[ENTRIES][ENTRIES], sines[ENTRIES][ENTRIES];
    for (int e = 0; e < ENTRIES; e++)
        rates[e] = decay, frequencies[e] = pitch(e % M, e / M), cosines[e][e] = strength(e % M, e / M);
    OK(vol_set_modal_kernel(op, M, ENTRIES, rates, frequencies, *cosines, *sines));
}

typedef struct {
    vol_op *op;
    long trials_at_the_end;
} radiation;

/* y holds the positions and then the velocities. */
static int slope(double t, N_Vector state, N_Vector out, void *user) {
    radiation *r = user;
    const double *y = N_VGetArrayPointer(state);
    double *dy = N_VGetArrayPointer(out), history[M], weights[M][M];
    if (vol_peek_at(r->op, t, history, *weights)) return -1;
    r->trials_at_the_end += weights[0][0] == 0;
    for (int i = 0; i < M; i++) {
        dy[i] = y[M + i];
        dy[M + i] = force(i, t) - stiffness[i] * y[i] - history[i];
        for (int j = 0; j < M; j++) dy[M + i] -= weights[j][i] * y[M + j];
    }
    return 0;
}

/* Gives the distance from the steady state at the end. */
static double run(void (*set_kernel)(vol_op *), int method, double tolerance) {
    radiation r = {0};
    SUNContext context;
    HOLDS(!SUNContext_Create(SUN_COMM_NULL, &context));
    N_Vector state = N_VNew_Serial(2 * M, context);
    double *y = N_VGetArrayPointer(state), t = 0, error = 0;
    N_VConst(0, state);
    SUNMatrix matrix = SUNDenseMatrix(2 * M, 2 * M, context);
    SUNLinearSolver solver = SUNLinSol_Dense(state, matrix, context);
    void *cvode = CVodeCreate(method, context);
    HOLDS(!CVodeInit(cvode, slope, 0, state) && !CVodeSetUserData(cvode, &r));
    HOLDS(!CVodeSStolerances(cvode, tolerance, tolerance) && !CVodeSetStopTime(cvode, end));
    HOLDS(!CVodeSetLinearSolver(cvode, solver, matrix));

    OK(vol_create(M, 0, 0.05, &r.op));
    set_kernel(r.op);
    OK(vol_set_scheme(r.op, VOL_SCHEME_GRID, 3));
    OK(vol_set_initial_value(r.op, y + M));
    while (t < end) {
        double start = t;
        HOLDS(CVode(cvode, end, state, &t, CV_ONE_STEP) >= 0);
        OK(vol_set_step_size(r.op, t - start));
        OK(vol_step(r.op, y + M, NULL));
    }

    long steps, rejections;
    HOLDS(!CVodeGetNumSteps(cvode, &steps) && !CVodeGetNumErrTestFails(cvode, &rejections));
    for (int j = 0; j < M; j++) error = fmax(error, fabs(y[j] - cos(frequency * end) / (j + 1)));
    printf("%ld steps, %ld rejections, %ld trials at a step's end, error %.1e\n", steps, rejections,
           r.trials_at_the_end, error);
    HOLDS(rejections > 0 && r.trials_at_the_end > 0);
    vol_destroy(r.op);
    CVodeFree(&cvode), SUNLinSolFree(solver), SUNMatDestroy(matrix), N_VDestroy(state);
    SUNContext_Free(&context);
    return error;
}

int main(void) {
    HOLDS(run(set_table, CV_BDF, 1e-7) < 1e-4);
    HOLDS(run(set_modes, CV_BDF, 1e-7) < 1e-4);
    HOLDS(run(set_modes, CV_ADAMS, 1e-7) < 1e-3);
}
