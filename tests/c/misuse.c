/* Calls every export with bad arguments and out of order, before a run and in the middle of it.
 * The run must then give the same bits as one that was left alone. */
#include <limits.h>
#include <math.h>
#include <string.h>

#include "expect.h"

#define BAD(call) FAILS(VOL_ERR_ARGUMENT, call)
#define COUNT(array) (int)(sizeof array / sizeof *array)

static const double not_finite[] = {NAN, INFINITY, -INFINITY};
static const double not_positive[] = {NAN, INFINITY, -INFINITY, 0, -1};
static const int64_t bad_sizes[] = {-1, INT64_MIN, INT64_MAX, (int64_t)1 << 40};
static const int bad_ints[] = {-1, INT_MIN, INT_MAX, 1000000};
static const double ones[2] = {1, 1}, lags[2] = {0, 1};
static const int64_t first[1] = {0};
static double numbers[4096], number;
static int64_t size;
static int integer;

static double general(double t, double s, void *user) { return (void)user, 1 / (1 + t - s); }
static double convolution(double lag, void *user) { return (void)user, lag; }
static void transfer(const double *s, double *k, void *user) { (void)user, k[0] = k[1] = s[0]; }
static void matrix(double t, double s, double *k, void *user) { (void)user, k[0] = t + s; }
static void lag_matrix(double lag, double *k, void *user) { (void)user, k[0] = lag; }
static int mass(double t, double *m, void *user) { return (void)user, m[0] = t, 0; }
static int field(double t, const double *y, double *out, void *user) {
    return (void)user, out[0] = t - y[1], out[1] = y[0], 0;
}

/* Good arguments, for a handle that is null or has begun. */
static void set_options(vol_op *op, vol_status status) {
    FAILS(status, vol_set_kernel_fn(op, general, NULL));
    FAILS(status, vol_set_singular_kernel_fn(op, 0.5, general, NULL));
    FAILS(status, vol_set_convolution_fn(op, convolution, NULL));
    FAILS(status, vol_set_transfer_fn(op, transfer, NULL));
    FAILS(status, vol_set_sector(op, 0, 3));
    FAILS(status, vol_set_power_kernel(op, 0.5));
    FAILS(status, vol_set_kernel_table(op, 2, lags, ones, VOL_TABLE_LINEAR));
    FAILS(status, vol_set_kernel_weights(op, 2, ones));
    FAILS(status, vol_set_prony_kernel(op, 2, ones, ones));
    FAILS(status, vol_set_matrix_kernel_fn(op, 2, VOL_REAL, matrix, NULL));
    FAILS(status, vol_set_matrix_convolution_fn(op, 1, VOL_COMPLEX, lag_matrix, NULL));
    FAILS(status, vol_set_matrix_kernel_table(op, 1, VOL_REAL, 2, lags, ones, VOL_TABLE_CUBIC));
    FAILS(status, vol_set_scheme(op, VOL_SCHEME_RADAU, 2));
    FAILS(status, vol_set_integrand(op, VOL_INTEGRAND_VALUE));
    FAILS(status, vol_set_initial_value(op, ones));
    FAILS(status, vol_set_method(op, VOL_METHOD_TREE));
    FAILS(status, vol_set_tolerance(op, 1e-6));
    FAILS(status, vol_set_min_step_size(op, 1e-6));
    FAILS(status, vol_set_degree(op, 9));
    FAILS(status, vol_set_leaf_size(op, 9));
    FAILS(status, vol_set_contour_points(op, 9));
}

static void set_solver_options(vol_solver *solver, vol_op *kernel, vol_status status) {
    FAILS(status, vol_solver_set_source_fn(solver, field, NULL));
    FAILS(status, vol_solver_add_memory(solver, kernel, field, NULL));
    FAILS(status, vol_solver_add_partial_memory(solver, kernel, 1, first, field, NULL));
    FAILS(status, vol_solver_set_source_jacobian_fn(solver, field, NULL));
    FAILS(status, vol_solver_set_memory_jacobian_fn(solver, 0, field, NULL));
    FAILS(status, vol_solver_set_band(solver, 1, 1));
    FAILS(status, vol_solver_set_initial_value(solver, ones));
    FAILS(status, vol_solver_set_initial_slope(solver, ones));
    FAILS(status, vol_solver_set_orders(solver, ones));
    FAILS(status, vol_solver_set_tolerances(solver, 1e-6, 1e-6));
    FAILS(status, vol_solver_set_absolute_tolerances(solver, ones));
    FAILS(status, vol_solver_set_scheme(solver, VOL_SCHEME_RADAU, 3));
    FAILS(status, vol_solver_set_fixed_step(solver, 0.1));
    FAILS(status, vol_solver_set_first_step(solver, 0.1));
}

static void without_handles(vol_op *kernel) {
    vol_op *op = NULL;
    vol_solver *solver = NULL;
    set_options(NULL, VOL_ERR_ARGUMENT);
    set_solver_options(NULL, kernel, VOL_ERR_ARGUMENT);
    vol_destroy(NULL), vol_solver_destroy(NULL);
    BAD(vol_clone(NULL, &op)), BAD(vol_reset(NULL)), BAD(vol_set_step_size(NULL, 1));
    BAD(vol_set_horizon(NULL, 1)), BAD(vol_set_threads(NULL, 1)), BAD(vol_time(NULL, &number));
    BAD(vol_dim(NULL, &size)), BAD(vol_block_size(NULL, &integer)), BAD(vol_nodes(NULL, numbers));
    BAD(vol_node_count(NULL, &integer)), BAD(vol_method(NULL, &integer));
    BAD(vol_peek(NULL, NULL, NULL)), BAD(vol_step(NULL, ones, NULL)), BAD(vol_memory(NULL, &size));
    BAD(vol_save_size(NULL, &size)), BAD(vol_save(NULL, numbers, 8)), BAD(vol_load(NULL, ones, 8));
    BAD(vol_resize(NULL, 1)), BAD(vol_clear_component(NULL, 0)), BAD(vol_pack_size(NULL, &size));
    BAD(vol_copy_component(NULL, 0, 0)), BAD(vol_pack(NULL, 0, numbers, 9));
    BAD(vol_unpack(NULL, 0, numbers, 9)), BAD(vol_solver_set_mass_fn(NULL, mass, NULL));
    BAD(vol_solver_set_step_limits(NULL, 0, 1)), BAD(vol_solver_set_max_steps(NULL, 1));
    BAD(vol_solver_add_stop_time(NULL, 1)), BAD(vol_solver_set_horizon(NULL, 1));
    BAD(vol_solver_advance(NULL, 1, numbers)), BAD(vol_solver_step(NULL, &number, numbers));
    BAD(vol_solver_time(NULL, &number)), BAD(vol_solver_dim(NULL, &size));
    BAD(vol_solver_count(NULL, 0, &size)), BAD(vol_solver_memory(NULL, &size));
    BAD(vol_solver_save_size(NULL, &size)), BAD(vol_solver_save(NULL, numbers, 8));
    BAD(vol_solver_load(NULL, numbers, 8)), BAD(vol_set_last_error(NULL));
    BAD(vol_create(1, 0, 1, NULL)), BAD(vol_create(0, 0, 1, &op)), BAD(vol_create(1, 1e20, 1, &op));
    BAD(vol_solver_create(0, 1, 0, NULL)), BAD(vol_solver_create(0, 0, 0, &solver));
    for (int i = 0; i < COUNT(bad_sizes); i++) {
        BAD(vol_create(bad_sizes[i], 0, 1, &op)), BAD(vol_create(1, 0, not_positive[i], &op));
        BAD(vol_create(1, not_finite[i % 3], 1, &op));
        BAD(vol_solver_create(0, bad_sizes[i], 0, &solver));
        BAD(vol_solver_create(bad_ints[i], 1, 0, &solver));
        BAD(vol_solver_create(0, 1, not_finite[i % 3], &solver));
    }
    HOLDS(!op && !solver && *vol_version() && !strcmp(vol_status_string(7), "unknown status"));
}

static void abuse_operator(vol_op *op) {
    BAD(vol_clone(op, NULL)), BAD(vol_time(op, NULL)), BAD(vol_dim(op, NULL));
    BAD(vol_block_size(op, NULL)), BAD(vol_node_count(op, NULL)), BAD(vol_nodes(op, NULL));
    BAD(vol_method(op, NULL)), BAD(vol_memory(op, NULL)), BAD(vol_save_size(op, NULL));
    BAD(vol_pack_size(op, NULL)), BAD(vol_step(op, NULL, NULL)), BAD(vol_step(op, NULL, numbers));
    BAD(vol_step(op, numbers, numbers + 1)), BAD(vol_peek(op, numbers, numbers + 1));
    BAD(vol_save(op, NULL, 9999)), BAD(vol_save(op, numbers, 8)), BAD(vol_save(op, numbers, -1));
    BAD(vol_load(op, NULL, 9999)), BAD(vol_load(op, numbers, -1));
    FAILS(VOL_ERR_CHECKPOINT, vol_load(op, ones, 0));
    FAILS(VOL_ERR_CHECKPOINT, vol_load(op, numbers, sizeof numbers));
    BAD(vol_pack(op, 0, NULL, 999)), BAD(vol_pack(op, 0, numbers, 0));
    BAD(vol_pack(op, 0, numbers, -1)), BAD(vol_pack(op, 2, numbers, 999));
    BAD(vol_unpack(op, 0, NULL, 999)), BAD(vol_unpack(op, 0, numbers, INT64_MAX));
    BAD(vol_unpack(op, 0, numbers, 4096)), BAD(vol_set_initial_value(op, NULL));
    BAD(vol_set_kernel_fn(op, NULL, NULL)), BAD(vol_set_singular_kernel_fn(op, 1, NULL, NULL));
    BAD(vol_set_convolution_fn(op, NULL, NULL)), BAD(vol_set_transfer_fn(op, NULL, NULL));
    BAD(vol_set_matrix_kernel_fn(op, 1, 0, NULL, NULL)), BAD(vol_set_threads(op, 0));
    BAD(vol_set_matrix_convolution_fn(op, 1, 0, NULL, NULL)), BAD(vol_set_scheme(op, 0, 0));
    BAD(vol_set_matrix_kernel_fn(op, 3, VOL_REAL, matrix, NULL)), BAD(vol_set_scheme(op, 2, 4));
    BAD(vol_set_kernel_table(op, 2, NULL, ones, 0)), BAD(vol_set_kernel_table(op, 2, lags, NULL, 0));
    BAD(vol_set_kernel_table(op, 2, ones, ones, 0)), BAD(vol_set_kernel_table(op, 0, lags, ones, 0));
    BAD(vol_set_kernel_table(op, 2, lags, ones, VOL_TABLE_LOG_LAG));
    BAD(vol_set_kernel_weights(op, 2, NULL)), BAD(vol_set_kernel_weights(op, 0, ones));
    BAD(vol_set_prony_kernel(op, 2, NULL, ones)), BAD(vol_set_prony_kernel(op, 0, ones, ones));
    for (int i = 0; i < COUNT(not_positive); i++) {
        double x = not_positive[i], pair[2] = {1, not_finite[i % 3]};
        BAD(vol_set_step_size(op, x)), BAD(vol_set_min_step_size(op, x));
        BAD(vol_set_tolerance(op, x)), BAD(vol_set_horizon(op, x)), BAD(vol_set_sector(op, 0, x));
        BAD(vol_set_power_kernel(op, x)), BAD(vol_set_singular_kernel_fn(op, x, general, NULL));
        BAD(vol_set_sector(op, pair[1], 3)), BAD(vol_set_initial_value(op, pair));
        BAD(vol_step(op, pair, NULL)), BAD(vol_set_kernel_weights(op, 2, pair));
        BAD(vol_set_kernel_table(op, 2, pair, ones, 0));
        BAD(vol_set_kernel_table(op, 2, lags, pair, 0));
        BAD(vol_set_prony_kernel(op, 2, pair, ones)), BAD(vol_set_prony_kernel(op, 2, ones, pair));
    }
    for (int i = 0; i < COUNT(bad_sizes); i++) {
        int64_t n = bad_sizes[i];
        int k = bad_ints[i];
        BAD(vol_resize(op, n)), BAD(vol_clear_component(op, n)), BAD(vol_copy_component(op, n, 0));
        BAD(vol_copy_component(op, 0, n)), BAD(vol_pack(op, n, numbers, 999));
        BAD(vol_unpack(op, n, numbers, 999)), BAD(vol_set_kernel_table(op, n, lags, ones, 0));
        BAD(vol_set_kernel_weights(op, n, ones)), BAD(vol_set_prony_kernel(op, n, ones, ones));
        BAD(vol_set_kernel_table(op, 2, lags, ones, k)), BAD(vol_set_scheme(op, k, 1));
        BAD(vol_set_scheme(op, 0, k)), BAD(vol_set_integrand(op, k)), BAD(vol_set_method(op, k));
        BAD(vol_set_threads(op, k)), BAD(vol_set_degree(op, k)), BAD(vol_set_leaf_size(op, k));
        BAD(vol_set_contour_points(op, k)), BAD(vol_set_matrix_kernel_fn(op, k, 0, matrix, NULL));
        BAD(vol_set_matrix_convolution_fn(op, 1, k, lag_matrix, NULL));
        BAD(vol_set_matrix_kernel_table(op, k, 0, 2, lags, ones, 0));
    }
}

static void abuse_solver(vol_solver *s, vol_op *kernel) {
    const int64_t twice[2] = {1, 1};
    BAD(vol_solver_set_source_fn(s, NULL, NULL)), BAD(vol_solver_add_memory(s, NULL, field, NULL));
    BAD(vol_solver_add_memory(s, kernel, NULL, NULL)), BAD(vol_solver_set_mass_fn(s, NULL, NULL));
    BAD(vol_solver_add_partial_memory(s, kernel, 1, NULL, field, NULL));
    BAD(vol_solver_add_partial_memory(s, kernel, 0, first, field, NULL));
    BAD(vol_solver_add_partial_memory(s, kernel, 2, twice, field, NULL));
    BAD(vol_solver_set_source_jacobian_fn(s, NULL, NULL)), BAD(vol_solver_set_orders(s, NULL));
    BAD(vol_solver_set_memory_jacobian_fn(s, 0, NULL, NULL)), BAD(vol_solver_set_max_steps(s, 0));
    BAD(vol_solver_set_initial_value(s, NULL)), BAD(vol_solver_set_initial_slope(s, NULL));
    BAD(vol_solver_set_absolute_tolerances(s, NULL)), BAD(vol_solver_set_tolerances(s, 0, 0));
    BAD(vol_solver_advance(s, 9, NULL)), BAD(vol_solver_advance(s, -1, numbers));
    BAD(vol_solver_step(s, NULL, numbers)), BAD(vol_solver_step(s, &number, NULL));
    BAD(vol_solver_time(s, NULL)), BAD(vol_solver_dim(s, NULL)), BAD(vol_solver_count(s, 0, NULL));
    BAD(vol_solver_memory(s, NULL)), BAD(vol_solver_save_size(s, NULL));
    BAD(vol_solver_save(s, NULL, 9999)), BAD(vol_solver_save(s, numbers, 8));
    BAD(vol_solver_load(s, NULL, 9999)), BAD(vol_solver_load(s, numbers, -1));
    FAILS(VOL_ERR_CHECKPOINT, vol_solver_load(s, numbers, sizeof numbers));
    FAILS(VOL_ERR_UNSUPPORTED, vol_solver_set_mass_fn(s, mass, NULL));
    FAILS(VOL_ERR_UNSUPPORTED, vol_solver_set_scheme(s, VOL_SCHEME_GRID, 2));
    for (int i = 0; i < COUNT(not_positive); i++) {
        double x = not_positive[i], bad = not_finite[i % 3], pair[2] = {1, bad}, orders[2] = {1, x};
        BAD(vol_solver_set_fixed_step(s, x)), BAD(vol_solver_set_first_step(s, x));
        BAD(vol_solver_set_horizon(s, x)), BAD(vol_solver_set_orders(s, orders));
        BAD(vol_solver_set_tolerances(s, bad, 1)), BAD(vol_solver_set_tolerances(s, 1e-6, bad));
        BAD(vol_solver_set_step_limits(s, bad, 1)), BAD(vol_solver_add_stop_time(s, bad));
        BAD(vol_solver_advance(s, bad, numbers)), BAD(vol_solver_set_initial_value(s, pair));
        BAD(vol_solver_set_initial_slope(s, pair)), BAD(vol_solver_set_absolute_tolerances(s, pair));
    }
    for (int i = 0; i < COUNT(bad_sizes); i++) {
        int64_t n = bad_sizes[i];
        BAD(vol_solver_set_band(s, n, 0)), BAD(vol_solver_set_band(s, 0, n));
        BAD(vol_solver_add_partial_memory(s, kernel, n, first, field, NULL));
        BAD(vol_solver_add_partial_memory(s, kernel, 1, &n, field, NULL));
        BAD(vol_solver_set_memory_jacobian_fn(s, n, field, NULL));
        BAD(vol_solver_set_scheme(s, bad_ints[i], 3)), BAD(vol_solver_count(s, bad_ints[i], &size));
    }
}

static void run(int with_abuse, double y[4]) {
    const double orders[2] = {0.5, 1.5};
    vol_op *op;
    vol_solver *solver;
    OK(vol_create(2, 0, 0.01, &op));
    OK(vol_solver_create(VOL_EQ_CAPUTO, 2, 0, &solver));
    if (with_abuse) {
        FAILS(VOL_ERR_STATE, vol_step(op, numbers, NULL));
        FAILS(VOL_ERR_STATE, vol_peek(op, NULL, NULL));
        FAILS(VOL_ERR_STATE, vol_save_size(op, &size));
        FAILS(VOL_ERR_STATE, vol_method(op, &integer));
        FAILS(VOL_ERR_STATE, vol_pack_size(op, &size));
        FAILS(VOL_ERR_STATE, vol_solver_add_memory(solver, op, field, NULL));
        FAILS(VOL_ERR_STATE, vol_solver_advance(solver, 1, y));
    }
    OK(vol_set_kernel_fn(op, general, NULL));
    OK(vol_set_scheme(op, VOL_SCHEME_GRID, 1));
    OK(vol_solver_add_memory(solver, op, field, NULL));
    OK(vol_solver_set_initial_value(solver, ones));
    if (with_abuse) FAILS(VOL_ERR_STATE, vol_solver_step(solver, &number, y));
    OK(vol_solver_set_orders(solver, orders));
    for (int n = 0; n < 200; n++) {
        if (with_abuse && n % 101 == 0) abuse_operator(op), abuse_solver(solver, op);
        if (with_abuse && n == 150) {
            without_handles(op);
            set_options(op, VOL_ERR_STATE);
            set_solver_options(solver, op, VOL_ERR_STATE);
        }
        OK(vol_solver_advance(solver, 0.01 * (n + 1), y));
        OK(vol_step(op, y, y + 2));
    }
    vol_destroy(op);
    vol_solver_destroy(solver);
}

int main(void) {
    double plain[4], abused[4];
    run(0, plain);
    run(1, abused);
    HOLDS(!memcmp(plain, abused, sizeof plain));
}
