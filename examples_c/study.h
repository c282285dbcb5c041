/* A convergence study: the options, table, progress line and CSV file that three examples share. */
#ifndef STUDY_H
#define STUDY_H
#include "check.h"

enum { MAX_NODES = 7 };

typedef struct {
    int nodes, steps;
    double tolerance;
    int by_transform; /* give the kernel by its Laplace transform */
} settings;

/* values[i] is the solution at start + i * spacing. The study frees `values`. */
typedef struct {
    double start, spacing;
    int count;
    double *values;
} curve;

typedef struct {
    const char *title;
    const char *columns;       /* the CSV names of the curve's two coordinates */
    const char *default_steps; /* as for --steps */
    int has_two_kernels;       /* whether --transform is offered */
    curve (*solve)(settings);
    double (*error)(curve);
    double (*expected_error)(settings); /* a larger error is a miss */
} study;

/* Solves for each combination of options. Returns the exit code, which is not 0 after a miss. */
int run_study(study, int argc, char **argv);

/* Call after each step. Shows how far a run has come once it has taken two seconds. */
void show_progress(int step, int steps);

#endif
