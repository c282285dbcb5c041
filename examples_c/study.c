#include "study.h"

#include <limits.h>
#include <math.h>
#include <string.h>
#include <time.h>

typedef struct {
    int count, items[32];
} list;

static clock_t last_progress;

static void usage(study s, int exit_code) {
    fprintf(exit_code ? stderr : stdout,
            "%s\n"
            "  --nodes P,...  Radau nodes a step, from 1 to 7 (1,2,3)\n"
            "  --steps N,...  numbers of steps (%s)\n"
            "  --tolerance T  for the history (1e-12)\n"
            "  --bound E      a larger error is a miss (what the scheme's order predicts)\n"
            "  --csv FILE     write the solutions\n%s",
            s.title, s.default_steps,
            s.has_two_kernels ? "  --transform    give the kernels by their transforms\n" : "");
    exit(exit_code);
}

static list parse_list(study s, const char *text, long largest) {
    list parsed = {0, {0}};
    for (char *end; parsed.count < 32; text = end + 1) {
        long item = strtol(text, &end, 10);
        if (item < 1 || item > largest || (*end && *end != ',')) break;
        parsed.items[parsed.count++] = (int)item;
        if (!*end) return parsed;
    }
    usage(s, 2);
    return parsed;
}

static double parse_positive(study s, const char *text) {
    char *end;
    double number = strtod(text, &end);
    if (*end || !isgreater(number, 0)) usage(s, 2);
    return number;
}

static void write_curve(FILE *csv, settings run, curve c) {
    for (int i = 0; i < c.count; i++)
        fprintf(csv, "%d,%d,%.17g,%.17g\n", run.nodes, run.steps, c.start + i * c.spacing,
                c.values[i]);
}

void show_progress(int step, int steps) {
    if (step % (steps / 100 + 1) != 0 || clock() - last_progress < 2 * CLOCKS_PER_SEC) return;
    last_progress = clock();
    fprintf(stderr, "  step %d of %d\r", step, steps);
}

int run_study(study s, int argc, char **argv) {
    list nodes = {3, {1, 2, 3}}, steps = parse_list(s, s.default_steps, INT_MAX - 1);
    settings run = {.tolerance = 1e-12};
    double bound = 0;
    FILE *csv = NULL;
    for (int i = 1; i < argc; i++) {
        const char *option = argv[i];
        if (!strcmp(option, "--help")) usage(s, 0);
        else if (!strcmp(option, "--transform") && s.has_two_kernels) run.by_transform = 1;
        else if (++i == argc) usage(s, 2);
        else if (!strcmp(option, "--nodes")) nodes = parse_list(s, argv[i], MAX_NODES);
        else if (!strcmp(option, "--steps")) steps = parse_list(s, argv[i], INT_MAX - 1);
        else if (!strcmp(option, "--tolerance")) run.tolerance = parse_positive(s, argv[i]);
        else if (!strcmp(option, "--bound")) bound = parse_positive(s, argv[i]);
        else if (strcmp(option, "--csv")) usage(s, 2);
        else if (!(csv = fopen(argv[i], "w"))) fail("cannot open the CSV file");
    }

    int misses = 0;
    if (csv) fprintf(csv, "nodes,steps,%s\n", s.columns);
    printf("%s\n\nnodes     steps        error   order   seconds\n", s.title);
    for (int p = 0; p < nodes.count; p++) {
        double previous_error = 0;
        for (int n = 0; n < steps.count; n++) {
            run.nodes = nodes.items[p];
            run.steps = steps.items[n];
            clock_t start = last_progress = clock();
            curve solution = s.solve(run);
            double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
            double error = s.error(solution);
            int met = error <= (bound > 0 ? bound : s.expected_error(run));
            misses += !met;

            printf("%5d %9d %12.4e", run.nodes, run.steps, error);
            double refinement = n > 0 ? (double)run.steps / steps.items[n - 1] : 1;
            if (refinement != 1 && previous_error > 0 && error > 0)
                printf("%8.2f", log(previous_error / error) / log(refinement));
            else
                printf("%8s", "-");
            printf("%10.4f%s\n", seconds, met ? "" : "  MISS");
            fflush(stdout);
            previous_error = error;
            if (csv) write_curve(csv, run, solution);
            free(solution.values);
        }
    }
    if (csv && (ferror(csv) || fclose(csv))) fail("cannot write the CSV file");
    return misses ? EXIT_FAILURE : EXIT_SUCCESS;
}
