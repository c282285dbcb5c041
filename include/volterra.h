// volterra: history integrals y(t) = integral from t0 to t of k(t,s) f(s) ds, one step at a time,
// and the equations that contain them. Generated from src/ffi by cbindgen; do not edit.
//
//   - Handles are opaque and options are setters. Indices start at 0.
//   - Arrays are column-major. Samples are f(dim, nodes): f[component + node * dim].
//   - Each pointer must be null, or valid for what its function says. Null gives VOL_ERR_ARGUMENT
//     unless it is allowed.
//   - A call that fails changes nothing: the handle stays usable and the call can be repeated.
//     vol_last_error() tells why. The library never prints and never exits.
//   - The library copies what it is given. Only callbacks and their `user` must outlive a call.
//   - Callbacks run on the calling thread, with floating-point traps masked. They must return, and
//     give the same answer to the same question. They may use other handles, but not their own.
//   - One thread uses an operator or a solver at a time; separate handles share no mutable state.

#ifndef VOLTERRA_H
#define VOLTERRA_H

#include <stdint.h>

// An operator: one kernel, applied to dim numbers.
typedef struct vol_op vol_op;

// A solver of one system of equations.
typedef struct vol_solver vol_solver;

// A kernel as a finite sum of damped modes, with an integrand, for hosts that keep each point's state
// themselves. It never changes, so any number of threads may use it at once.
typedef struct vol_model vol_model;

// The largest dim.
#define VOL_MAX_DIM 2000000000

// Straight lines between a table's rows.
#define VOL_TABLE_LINEAR 0

// The not-a-knot cubic spline through a table's rows.
#define VOL_TABLE_CUBIC 1

// Add this to interpolate against log(lag).
#define VOL_TABLE_LOG_LAG 16

// Add this to keep the last row's value for ever.
#define VOL_TABLE_HOLD_LAST 32

// A matrix kernel with real entries.
#define VOL_REAL 0

// A matrix kernel with complex entries, each a pair {re, im}.
#define VOL_COMPLEX 1

// The most rows of a table, and the most discrete weights.
#define VOL_MAX_TABLE_ROWS 100000000

// The most rows of a matrix kernel.
#define VOL_MAX_MATRIX_SIZE 64

// A scalar sum of exponentials with no negative weight. The misfit is relative to each row.
#define VOL_FIT_RELAXING 0

// Damped modes that all entries share. The misfit of entry (i,j) is relative to
// sqrt(max|k_ii| max|k_jj|).
#define VOL_FIT_RINGING 1

// The most rows of a fit. Nor may its rows have more than 10^7 entries in all.
#define VOL_MAX_FIT_ROWS 1000000

// Collocation at 1 to 7 Radau IIA nodes a step.
#define VOL_SCHEME_RADAU 0

// Lubich's convolution quadrature on 1 to 3 Radau IIA nodes, for a kernel with a Laplace
// transform, at constant steps.
#define VOL_SCHEME_RADAU_CQ 1

// One sample a step, at its end, and a polynomial through 1, 2 or 3 of them.
#define VOL_SCHEME_GRID 2

// Integrate k against f.
#define VOL_INTEGRAND_VALUE 0

// Integrate k against df/ds, as in a Caputo derivative, a relaxation modulus or a step response.
#define VOL_INTEGRAND_DERIVATIVE 1

// The library chooses among the tree, the FFT and exponentials.
#define VOL_METHOD_AUTO 0

// The plain O(N^2) sum, to check against.
#define VOL_METHOD_DIRECT 1

// The H^2 algorithm: O(N) time and O(log N) memory.
#define VOL_METHOD_TREE 2

// Any kernel k(t-s) at constant steps: O(N log^2 N) time and O(N) memory.
#define VOL_METHOD_FFT 3

// A fitted sum of exponentials: O(N) time and a small state of fixed size. It needs a horizon,
// unless the kernel is a Prony series.
#define VOL_METHOD_EXPONENTIALS 4

// The most threads of one handle.
#define VOL_MAX_THREADS 1024

// The solver's equation is: left side = g(t,y) + sum over j of the integral of k_j(t,s) f_j(s,y(s)).
// Here the left side is y.
#define VOL_EQ_SECOND_KIND 0

// The left side is 0.
#define VOL_EQ_FIRST_KIND 1

// The left side is M(t) y', with M the identity unless it is set.
#define VOL_EQ_INTEGRO_DIFFERENTIAL 2

// The left side is the Caputo derivative of y, with an order for each component.
#define VOL_EQ_CAPUTO 3

// Accepted steps.
#define VOL_COUNT_STEPS 0

// Steps that were tried again with another size.
#define VOL_COUNT_REJECTIONS 1

// Calls of the source and the integrands, those for finite differences included.
#define VOL_COUNT_CALLBACKS 2

// Points at which the Jacobians were formed.
#define VOL_COUNT_JACOBIANS 3

// LU factorisations.
#define VOL_COUNT_FACTORISATIONS 4

// `VOL_OK`, or a negative code whose cause and remedy `vol_last_error` gives.
typedef int vol_status;

// k(t,s). Called with t0 <= s <= t.
typedef double (*vol_kernel_fn)(double t, double s, void *user);

// A kernel that ages. Called with the source time s >= t0 and lag = t - s > 0.
typedef double (*vol_ageing_fn)(double s, double lag, void *user);

// k(t-s). Called with lag > 0.
typedef double (*vol_convolution_fn)(double lag, void *user);

// A Laplace transform. `s` and `value` are pairs {re, im}.
typedef void (*vol_transfer_fn)(const double *s, double *value, void *user);

// Writes the m x m entries of k(t,s), column by column. They start as zeros.
typedef void (*vol_matrix_kernel_fn)(double t, double s, double *value, void *user);

// Writes the m x m entries of k(t-s), column by column. They start as zeros.
typedef void (*vol_matrix_convolution_fn)(double lag, double *value, void *user);

// Sets the kernel, the integrand and the tolerance of `kernel` for this key, and returns VOL_OK.
// The library destroys `kernel`.
typedef int (*vol_describe_fn)(const double *key, vol_op *kernel, void *user);

// Writes dim doubles, or a Jacobian, to `out`, which starts as zeros. Returns 0, a positive value
// for "try a smaller step", or a negative one for "stop". An output that is not finite also asks
// for a smaller step.
typedef int (*vol_field_fn)(double t, const double *y, double *out, void *user);

// Writes the mass matrix at t, laid out as a Jacobian is. Returns as vol_field_fn does.
typedef int (*vol_mass_fn)(double t, double *out, void *user);

// Writes the solution at a time before t0 to `y`, dim doubles. Returns as vol_field_fn does.
typedef int (*vol_prehistory_fn)(double t, double *y, void *user);

// Success.
#define VOL_OK 0

// An argument is null, out of range or not finite.
#define VOL_ERR_ARGUMENT -1

// A call came out of order.
#define VOL_ERR_STATE -2

// Memory ran out.
#define VOL_ERR_MEMORY -3

// A callback failed or gave a value that is not finite.
#define VOL_ERR_CALLBACK -4

// The tolerance cannot be met for this kernel.
#define VOL_ERR_ACCURACY -5

// The solver cannot get past the current time.
#define VOL_ERR_CONVERGENCE -6

// A checkpoint is damaged, of a newer format, or of another problem.
#define VOL_ERR_CHECKPOINT -7

// The options do not combine.
#define VOL_ERR_UNSUPPORTED -8

// A fault in this library was caught.
#define VOL_ERR_INTERNAL -9

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The library's version, as "major.minor.patch".
const char *vol_version(void);

// A few words for a status. Never null, and valid for ever.
const char *vol_status_string(vol_status status);

// This thread's latest failure: its cause, the values involved and the remedy. Never null. The
// text is empty before the first failure, and the next one overwrites it.
const char *vol_last_error(void);

// Replaces the text of `vol_last_error`, for wrappers in other languages that check arguments of
// their own. Up to 1023 bytes are kept.
vol_status vol_set_last_error(const char *message);

// Makes an operator for `dim` doubles, which starts at `t0` with steps of size `h`. Free it with
// vol_destroy.
vol_status vol_create(int64_t dim, double t0, double h, vol_op **op);

// Frees an operator. Null is allowed.
void vol_destroy(vol_op *op);

// Makes an independent copy, past included, which shares only the callbacks. Free it with
// vol_destroy.
vol_status vol_clone(const vol_op *op, vol_op **copy);

// Goes back to t0. The kernel, the options, the initial value and the step size stay, and may be
// set again.
vol_status vol_reset(vol_op *op);

// Sets the size of the coming step and those after it, at any time. A size that differs from the
// last only by the rounding of the host's clock counts as the same.
vol_status vol_set_step_size(vol_op *op, double h);

// Gives the end of the last step.
vol_status vol_time(const vol_op *op, double *t);

// Gives the number of doubles in one sample.
vol_status vol_dim(const vol_op *op, int64_t *dim);

// Gives the doubles in one component: 1, or m for a real matrix kernel, or 2 m for a complex one.
vol_status vol_block_size(const vol_op *op, int *doubles);

// Gives the number of samples that a step takes.
vol_status vol_node_count(const vol_op *op, int *nodes);

// Writes the times at which the coming step samples f. The last is the step's end.
vol_status vol_nodes(const vol_op *op, double *times);

// The coming step, not committed: y(c,i) = history(c,i) + sum over j of weights(i,j) * f(c,j).
// `history` has dim * nodes doubles, and `weights` nodes * nodes. With a matrix kernel of block
// size b, `weights` is one real matrix of b * nodes rows and columns. Either may be null. A peek
// leaves no trace in any later result.
vol_status vol_peek(vol_op *op, double *history, double *weights);

// vol_peek for a step that would end at the time `t`, as the right-hand side of an ODE solver needs
// it. The step size stays as it is. `t` may be the end of the last step: the weights are then those
// of a jump, which are 0 unless the integrand is the derivative.
vol_status vol_peek_at(vol_op *op, double t, double *history, double *weights);

// Commits the coming step with the samples f(dim, nodes), and writes the integral at the same
// nodes. Both have dim * nodes doubles, and nodes is 3 unless vol_set_scheme changed it. `y` may be
// null, and may be the same array as `f`.
vol_status vol_step(vol_op *op, const double *f, double *y);

// f jumps to these dim doubles now, in no time, and the next step starts from them. Against the
// derivative, k(t, now) times the jump is added to every later y. Writes the dim doubles of y just
// after the jump, unless `y` is null, which it must be where that is infinite. `y` may be the same
// array as `f`.
vol_status vol_jump(vol_op *op, const double *f, double *y);

// Sets a bounded kernel k(t,s). The kernel and the options are set before the first peek or step.
vol_status vol_set_kernel_fn(vol_op *op, vol_kernel_fn k, void *user);

// Sets the kernel (t-s)^(alpha-1) * factor(t,s), with alpha > 0 and a smooth factor.
vol_status vol_set_singular_kernel_fn(vol_op *op, double alpha, vol_kernel_fn factor, void *user);

// Sets a kernel k(s, lag) that ages, such as the creep of concrete. It is smooth in s, and an
// integrable singularity at lag 0, such as a power or a logarithm, needs no declaration.
vol_status vol_set_ageing_kernel_fn(vol_op *op, vol_ageing_fn k, void *user);

// Sets a kernel k(t-s). An integrable singularity at lag 0, such as a power or a logarithm, needs
// no declaration.
vol_status vol_set_convolution_fn(vol_op *op, vol_convolution_fn k, void *user);

// Sets the real kernel k(t-s) that has this Laplace transform.
vol_status vol_set_transfer_fn(vol_op *op, vol_transfer_fn transfer, void *user);

// Optional: declares that the transform is analytic where |arg(s - shift)| < angle, with
// pi/2 < angle <= pi. A transform with poles off the negative real axis needs this.
vol_status vol_set_sector(vol_op *op, double shift, double angle);

// Sets the kernel (t-s)^(alpha-1) / Gamma(alpha): the fractional integral of order alpha > 0.
vol_status vol_set_power_kernel(vol_op *op, double alpha);

// Sets k(t-s) from `n` rows in any order, whose lags need no relation to the step size. Exact
// repeats are dropped. Before the smallest lag its value holds. Past the largest the kernel is zero,
// unless VOL_TABLE_HOLD_LAST is added to `interpolation`.
vol_status vol_set_kernel_table(vol_op *op,
                                int64_t n,
                                const double *lags,
                                const double *values,
                                int interpolation);

// Sets the discrete convolution y(i) = sum over j < n of weights(j) * f(i - j). It needs
// VOL_SCHEME_GRID with 1 point, and constant steps.
vol_status vol_set_kernel_weights(vol_op *op, int64_t n, const double *weights);

// Sets the Prony series: the sum over i < n of weights(i) * exp(-rates(i) * (t-s)), with rates
// that are not negative, and at most 10000 terms.
vol_status vol_set_prony_kernel(vol_op *op, int64_t n, const double *weights, const double *rates);

// Sets a bounded m x m kernel k(t,s), whose `field` is VOL_REAL or VOL_COMPLEX. A component is
// then m numbers of that field. dim still counts doubles, and must fit whole components.
vol_status vol_set_matrix_kernel_fn(vol_op *op,
                                    int m,
                                    int field,
                                    vol_matrix_kernel_fn k,
                                    void *user);

// As vol_set_matrix_kernel_fn, for a kernel k(t-s), which may be singular at lag 0.
vol_status vol_set_matrix_convolution_fn(vol_op *op,
                                         int m,
                                         int field,
                                         vol_matrix_convolution_fn k,
                                         void *user);

// As vol_set_kernel_table, for a matrix kernel with values(m, m, n) of the given field.
vol_status vol_set_matrix_kernel_table(vol_op *op,
                                       int m,
                                       int field,
                                       int64_t n,
                                       const double *lags,
                                       const double *values,
                                       int interpolation);

// Sets a modal kernel with few terms, whose largest misfit over the n rows of values(m, m, n) is at
// most `wanted`; 0 asks for what the data's noise allows. Rows may come in any order, and may
// repeat. `misfit` may be null. It is written on VOL_ERR_ACCURACY too, and then tells the best that
// was reached; the kernel is not set then.
vol_status vol_fit_kernel(vol_op *op,
                          int shape,
                          int m,
                          int64_t n,
                          const double *lags,
                          const double *values,
                          double wanted,
                          double *misfit);

// As vol_fit_kernel, from the response y / f to f = exp(i omega t) for the integrand that is set:
// K(i omega), or against the derivative i omega K(i omega), which is the storage and loss modulus.
// So set the integrand first. `imaginary` may be null, as for radiation damping.
vol_status vol_fit_spectrum(vol_op *op,
                            int shape,
                            int m,
                            int64_t n,
                            const double *omegas,
                            const double *real,
                            const double *imaginary,
                            double wanted,
                            double *misfit);

// Tells whether a fitted, modal or Prony kernel is passive, so that it never creates energy. If so,
// `deficit` and `omega` are 0. Otherwise its damping is most negative at the angular frequency
// `omega`, and `deficit` is its size there as a share of the largest damping. Either may be null.
vol_status vol_passivity(const vol_op *op, double *deficit, double *omega);

// Sets where f is sampled, and through how many points its polynomial passes. The default is
// VOL_SCHEME_RADAU with 3.
vol_status vol_set_scheme(vol_op *op, int scheme, int points);

// Sets what the kernel is integrated against. The default is VOL_INTEGRAND_VALUE.
vol_status vol_set_integrand(vol_op *op, int integrand);

// Sets f(t0), dim doubles. VOL_INTEGRAND_DERIVATIVE and the grid schemes of 2 and 3 points need it.
vol_status vol_set_initial_value(vol_op *op, const double *f0);

// Sets how the past is held. Every method gives the same numbers, to the tolerance. The default is
// VOL_METHOD_AUTO.
vol_status vol_set_method(vol_op *op, int method);

// Gives the method at work, never VOL_METHOD_AUTO. Before the first step this examines the kernel,
// so set the options first.
vol_status vol_method(vol_op *op, int *method);

// y will differ from the scheme's exact sum by at most
// tolerance * max|integrand so far| * (largest integral of |k(t,.)| so far).
// From 1e-14 to 1e-2; the default is 1e-10.
vol_status vol_set_tolerance(vol_op *op, double tolerance);

// Optional: no step ends after `t_end`, rounding aside. The kernel is examined up to there before
// the first step, and is not evaluated past it. The horizon may be moved during the run.
vol_status vol_set_horizon(vol_op *op, double t_end);

// Shares the work on many components among this many threads, the caller's included, at any time.
// The default is 1. Results do not depend on it.
vol_status vol_set_threads(vol_op *op, int threads);

// Declares the shortest step of the run. VOL_METHOD_EXPONENTIALS needs it if that is not the first.
vol_status vol_set_min_step_size(vol_op *op, double h);

// For experts: the degree of the tree's polynomials, up to 30. The default, 0, derives it from the
// tolerance. A degree that is too low costs time, not accuracy.
vol_status vol_set_degree(vol_op *op, int degree);

// For experts: the steps in a leaf of the tree, up to 1024. The default, 0, derives it from the
// scheme.
vol_status vol_set_leaf_size(vol_op *op, int steps);

// For experts: invert transforms on contours of 2 * points + 1 nodes. The default, 0, derives the
// contours from the tolerance. Too few points give VOL_ERR_ACCURACY.
vol_status vol_set_contour_points(vol_op *op, int points);

// Gives the bytes that vol_save needs now.
vol_status vol_save_size(const vol_op *op, int64_t *bytes);

// Writes a checkpoint to the start of a buffer of `bytes` bytes. Every later release will load it.
vol_status vol_save(const vol_op *op, void *buffer, int64_t bytes);

// Replaces the state by a checkpoint's. The handle must have the same dim, t0, kernel and options
// as the one that saved it; its step size, horizon and threads may differ. On the same machine,
// the run goes on bit for bit as an unbroken one would.
vol_status vol_load(vol_op *op, const void *buffer, int64_t bytes);

// Gives the bytes that the operator holds.
vol_status vol_memory(const vol_op *op, int64_t *bytes);

// Changes dim, which may become 0. The first components stay, and new ones have no past.
vol_status vol_resize(vol_op *op, int64_t dim);

// Forgets a component's past, as if its f had always been 0.
vol_status vol_clear_component(vol_op *op, int64_t component);

// Gives the component `to` the past of the component `from`.
vol_status vol_copy_component(vol_op *op, int64_t from, int64_t to);

// Gives the doubles of a packed component, now. With VOL_METHOD_EXPONENTIALS this never changes,
// and can be asked before the first step.
vol_status vol_pack_size(vol_op *op, int64_t *doubles);

// Writes a component's past to the start of a buffer of `doubles` doubles.
vol_status vol_pack(vol_op *op, int64_t component, double *buffer, int64_t doubles);

// Gives a component the past that a handle with the same kernel, options, method and steps packed.
vol_status vol_unpack(vol_op *op, int64_t component, const double *buffer, int64_t doubles);

// Sets k(lag) = sum over i < n of exp(-rates(i) lag) * (cosines(:,:,i) cos(frequencies(i) lag) +
// sines(:,:,i) sin(frequencies(i) lag)), with m x m weights. No rate may be negative, and n is at
// most 10000. `frequencies` and `sines` may be null where nothing rings.
vol_status vol_set_modal_kernel(vol_op *op,
                                int m,
                                int64_t n,
                                const double *rates,
                                const double *frequencies,
                                const double *cosines,
                                const double *sines);

// Makes a model of the kernel k(t-s), the integrand and the tolerance of `kernel`, which can be
// destroyed afterwards. The tolerance holds for steps from `shortest` up, until a state is `span`
// old. A kernel that is already a sum of modes is taken as it is, and holds for every step and for
// ever. Free the model with vol_model_destroy.
vol_status vol_model_create(const vol_op *kernel, double shortest, double span, vol_model **model);

// Gives the model for a key of `n` doubles, such as a material's constants, and makes it if this
// is the first call with these arguments. Any number of threads may call this at once, and once
// the model exists it takes no lock. Models are made one at a time, so `describe` and the kernel's
// callback may share global data. The model lasts until the process ends.
vol_status vol_model_once(int64_t n,
                          const double *key,
                          double shortest,
                          double span,
                          vol_model **model,
                          vol_describe_fn describe,
                          void *user);

// Frees a model. Null is allowed, and a model from vol_model_once is left alone.
void vol_model_destroy(vol_model *model);

// Gives the doubles in the state of `dim` doubles that share a clock, such as the strains of one
// Gauss point.
vol_status vol_model_state_size(const vol_model *model, int64_t dim, int64_t *doubles);

// Takes one step of size h >= 0, over which f goes from `f_old` to `f_new` in a straight line. A
// state of zeros has no past. Writes the new state, the integral `y` at the step's end, and
// `weight`, the derivative of y by f_new: one number, or m x m. Each output may be null.
// `state_new` may be `state_old`; no other output may overlap another array. Another model's state
// gives VOL_ERR_CHECKPOINT. A step allocates nothing, takes no lock and calls no callback.
vol_status vol_model_step(const vol_model *model,
                          int64_t dim,
                          double h,
                          const double *f_old,
                          const double *f_new,
                          const double *state_old,
                          double *state_new,
                          double *y,
                          double *weight);

// Gives the size m of the model's weights, and the number n of its modes.
vol_status vol_model_shape(const vol_model *model, int *m, int64_t *n);

// Writes the model's terms as vol_set_modal_kernel takes them. `frequencies` and `sines` may be
// null where nothing rings. A model made from these terms and the same integrand is this model,
// and takes its states, in every later release.
vol_status vol_model_terms(const vol_model *model,
                           double *rates,
                           double *frequencies,
                           double *cosines,
                           double *sines);

// Makes a solver for `dim` unknowns from the time `t0`. Free it with vol_solver_destroy. The
// equation and the options are set before the first step, unless they say otherwise.
vol_status vol_solver_create(int equation, int64_t dim, double t0, vol_solver **solver);

// Frees a solver. Null is allowed.
void vol_solver_destroy(vol_solver *solver);

// Sets g(t,y). The default is 0.
vol_status vol_solver_set_source_fn(vol_solver *solver, vol_field_fn g, void *user);

// Adds one integral. Copies the kernel and its sector from `kernel`, which can be destroyed
// afterwards, and its horizon too if that is earlier than the solver's.
vol_status vol_solver_add_memory(vol_solver *solver,
                                 const vol_op *kernel,
                                 vol_field_fn f,
                                 void *user);

// As vol_solver_add_memory, for the `n` equations in `components` alone. The `out` of `f` still has
// dim doubles. A matrix kernel couples the components in the order given.
vol_status vol_solver_add_partial_memory(vol_solver *solver,
                                         const vol_op *kernel,
                                         int64_t n,
                                         const int64_t *components,
                                         vol_field_fn f,
                                         void *user);

// Sets the derivative of g by y, in place of finite differences. Entry (i,j) is out[i + j * dim],
// unless there is a band or a sparsity pattern. With delays, it is the derivative by y(t) alone.
vol_status vol_solver_set_source_jacobian_fn(vol_solver *solver, vol_field_fn jacobian, void *user);

// As vol_solver_set_source_jacobian_fn, for the f of a memory. Memories count from 0, in the order
// in which they were added.
vol_status vol_solver_set_memory_jacobian_fn(vol_solver *solver,
                                             int64_t memory,
                                             vol_field_fn jacobian,
                                             void *user);

// Sets the M(t) of VOL_EQ_INTEGRO_DIFFERENTIAL. It may be singular.
vol_status vol_solver_set_mass_fn(vol_solver *solver, vol_mass_fn m, void *user);

// Declares that all Jacobians and the mass matrix have `lower` diagonals below the main one and
// `upper` above. Entry (i,j) is then out[upper + i - j + j * (lower + upper + 1)], as in LAPACK.
vol_status vol_solver_set_band(vol_solver *solver, int64_t lower, int64_t upper);

// Declares that all Jacobians and the mass matrix have this pattern, in place of any band. Column j
// has the rows rows[starts[j]] to rows[starts[j + 1] - 1], in any order, and a Jacobian's `out`
// follows `rows`. `starts` has dim + 1 numbers. The diagonal need not be listed. Both are copied.
vol_status vol_solver_set_sparsity(vol_solver *solver, const int64_t *starts, const int64_t *rows);

// Sets `n` constant delays, none negative. The `y` of every callback becomes y(dim, 0:n): the
// solution at t, and then at t - delays(j). Steps may be longer than a delay.
vol_status vol_solver_set_delays(vol_solver *solver, int64_t n, const double *delays);

// Sets the solution before t0. Delays read it, also before `start`, and the memories' integrals
// begin at `start` <= t0. Caputo derivatives begin at t0. Without it, delays see the initial value.
vol_status vol_solver_set_prehistory_fn(vol_solver *solver,
                                        double start,
                                        vol_prehistory_fn y,
                                        void *user);

// Sets the event functions. `g` writes `n` values, and an event is a change of sign in one of them.
vol_status vol_solver_set_event_fn(vol_solver *solver, int64_t n, vol_field_fn g, void *user);

// Sets y(t0) for a differential equation, or the first Newton guess for an integral equation.
vol_status vol_solver_set_initial_value(vol_solver *solver, const double *y0);

// Sets y'(t0), dim doubles, which count for Caputo orders above 1. The default is 0.
vol_status vol_solver_set_initial_slope(vol_solver *solver, const double *slopes);

// Sets each component's Caputo order, above 0 and below 2. Order 1 is an ordinary equation.
vol_status vol_solver_set_orders(vol_solver *solver, const double *orders);

// Each step's error in a component is held below relative * |y| + absolute. The defaults are 1e-8
// and 1e-10. `relative` is at most 0.1, and below 1e-14 it counts as 1e-14.
vol_status vol_solver_set_tolerances(vol_solver *solver, double relative, double absolute);

// Sets an absolute tolerance for each component. Call it after vol_solver_set_tolerances.
vol_status vol_solver_set_absolute_tolerances(vol_solver *solver, const double *absolute);

// Sets the scheme. The default is VOL_SCHEME_RADAU with 4, 5 or 7 nodes, as the tolerance asks.
// VOL_SCHEME_RADAU_CQ, and fewer than 3 nodes, need fixed steps.
vol_status vol_solver_set_scheme(vol_solver *solver, int scheme, int points);

// Takes steps of size `h`, without error control. The tolerances still govern Newton's method and
// the history.
vol_status vol_solver_set_fixed_step(vol_solver *solver, double h);

// Sets the size that the first step is tried with.
vol_status vol_solver_set_first_step(vol_solver *solver, double h);

// Bounds the chosen steps, at any time. The defaults are 0 and infinity.
vol_status vol_solver_set_step_limits(vol_solver *solver, double shortest, double longest);

// Limits the steps of one call, at any time. The default is 100000 chosen steps, and no limit on
// fixed ones.
vol_status vol_solver_set_max_steps(vol_solver *solver, int64_t steps);

// Makes a step end at `t`, where the solution has a kink or a callback jumps. It may be added at
// any time before the solver gets there.
vol_status vol_solver_add_stop_time(vol_solver *solver, double t);

// Optional: no step ends after `t_end`, and no callback is asked about a later time. Kernels are
// examined up to there beforehand. The horizon may be moved during the run.
vol_status vol_solver_set_horizon(vol_solver *solver, double t_end);

// Steps on as far as needed and writes y(t). Call again with a later t. After a failure the steps
// so far stay; with VOL_ERR_CONVERGENCE, `y` gets the solution at vol_solver_time. Events on the way
// are passed over.
vol_status vol_solver_advance(vol_solver *solver,
                              double t,
                              double *y);

// As vol_solver_advance, but ends at the first event and gives its index, or -1 if it reached t.
// `reached` gets the time that `y` is for. A step ends at an event, so the callbacks may change
// there. Events at the same time are reported one a call.
vol_status vol_solver_advance_to_event(vol_solver *solver,
                                       double t,
                                       double *reached,
                                       double *y,
                                       int64_t *event);

// Lets a differential equation go on from this `y`, at the event or stop time that the last call
// ended on. The past stays. The jump does not enter a Caputo derivative, and is not an event.
vol_status vol_solver_jump(vol_solver *solver, const double *y);

// Takes one step, and writes the time and the solution at its end. It fails as vol_solver_advance
// does.
vol_status vol_solver_step(vol_solver *solver, double *t, double *y);

// Gives the end of the last step, which may lie after the last time asked for.
vol_status vol_solver_time(const vol_solver *solver, double *t);

// Gives the number of unknowns.
vol_status vol_solver_dim(const vol_solver *solver, int64_t *dim);

// Gives one of the VOL_COUNT_ counts since t0.
vol_status vol_solver_count(const vol_solver *solver, int what, int64_t *count);

// Gives the bytes that the solver holds.
vol_status vol_solver_memory(const vol_solver *solver, int64_t *bytes);

// Gives the bytes that vol_solver_save needs now.
vol_status vol_solver_save_size(const vol_solver *solver, int64_t *bytes);

// Writes a checkpoint to the start of a buffer of `bytes` bytes. Every later release will load it.
vol_status vol_solver_save(const vol_solver *solver, void *buffer, int64_t bytes);

// Replaces the state by a checkpoint's. The solver must have the same equation and options as the
// one that saved it; its horizon, stop times and limits on the steps may differ.
vol_status vol_solver_load(vol_solver *solver, const void *buffer, int64_t bytes);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* VOLTERRA_H */
