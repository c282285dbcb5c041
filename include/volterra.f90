!> History integrals y(t) = integral from t0 to t of k(t,s) f(s) ds, in standard Fortran 2008.
!>
!> Compile this file with your own compiler and link libvolterra. Names, constants and the order of
!> arguments are those of volterra.h, which has the full contract of each call. What differs:
!>
!>   - Integers are default integers, and components count from 1.
!>   - Arrays bring their own lengths. One of the wrong size gives VOL_ERR_ARGUMENT.
!>   - Callbacks are plain Fortran procedures, EXTERNAL ones included. For a callback with data of
!>     its own, pass c_funloc of a bind(c) procedure and a `user` pointer instead, as in C.
!>
!> Every function returns VOL_OK or a negative status, and a call that fails changes nothing.
!> Everything is RECURSIVE, since a callback may use another handle and threads may use their own.
module volterra
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_f_pointer, c_funloc, c_funptr, c_int, &
                                         c_int64_t, c_loc, c_null_char, c_null_ptr, c_ptr, c_size_t
  use, intrinsic :: iso_fortran_env, only: int8, int32, int64
  implicit none
  private

  public :: vol_version, vol_status_string, vol_last_error, vol_set_last_error
  public :: vol_create, vol_destroy, vol_clone, vol_reset
  public :: vol_kernel_fn, vol_convolution_fn, vol_transfer_fn
  public :: vol_set_kernel_fn, vol_set_singular_kernel_fn, vol_set_convolution_fn
  public :: vol_set_transfer_fn, vol_set_sector, vol_set_power_kernel, vol_set_kernel_table
  public :: vol_set_kernel_weights, vol_set_prony_kernel
  public :: vol_set_matrix_kernel_fn, vol_set_matrix_convolution_fn, vol_set_matrix_kernel_table
  public :: vol_set_scheme, vol_set_integrand, vol_set_initial_value, vol_set_method
  public :: vol_set_tolerance, vol_set_horizon, vol_set_threads, vol_set_min_step_size
  public :: vol_set_degree, vol_set_leaf_size, vol_set_contour_points
  public :: vol_set_step_size, vol_peek, vol_step
  public :: vol_time, vol_dim, vol_block_size, vol_node_count, vol_nodes, vol_method, vol_memory
  public :: vol_save_size, vol_save, vol_load
  public :: vol_resize, vol_clear_component, vol_copy_component, vol_pack_size, vol_pack, vol_unpack
  public :: vol_field_fn, vol_solver_destroy, vol_solver_create, vol_solver_set_source_fn
  public :: vol_solver_add_memory, vol_solver_add_partial_memory
  public :: vol_solver_set_source_jacobian_fn, vol_solver_set_memory_jacobian_fn
  public :: vol_solver_set_mass_fn, vol_solver_set_band, vol_solver_set_initial_value
  public :: vol_solver_set_initial_slope, vol_solver_set_orders, vol_solver_set_tolerances
  public :: vol_solver_set_absolute_tolerances, vol_solver_set_scheme, vol_solver_set_fixed_step
  public :: vol_solver_set_first_step, vol_solver_set_step_limits, vol_solver_set_max_steps
  public :: vol_solver_add_stop_time, vol_solver_set_horizon, vol_solver_advance, vol_solver_step
  public :: vol_solver_time, vol_solver_dim, vol_solver_count, vol_solver_memory
  public :: vol_solver_save_size, vol_solver_save, vol_solver_load

  integer, parameter :: dp = c_double

  integer, parameter, public :: VOL_OK = 0               !< Success.
  integer, parameter, public :: VOL_ERR_ARGUMENT = -1    !< Out of range, not finite or too short.
  integer, parameter, public :: VOL_ERR_STATE = -2       !< A call out of order.
  integer, parameter, public :: VOL_ERR_MEMORY = -3      !< Out of memory.
  integer, parameter, public :: VOL_ERR_CALLBACK = -4    !< A callback failed or was not finite.
  integer, parameter, public :: VOL_ERR_ACCURACY = -5    !< The tolerance cannot be met.
  integer, parameter, public :: VOL_ERR_CONVERGENCE = -6 !< The solver cannot go on.
  integer, parameter, public :: VOL_ERR_CHECKPOINT = -7  !< Damaged, newer, or of another problem.
  integer, parameter, public :: VOL_ERR_UNSUPPORTED = -8 !< Options that do not combine.
  integer, parameter, public :: VOL_ERR_INTERNAL = -9    !< A fault in the library.

  integer, parameter, public :: VOL_TABLE_LINEAR = 0     !< Straight lines between the rows.
  integer, parameter, public :: VOL_TABLE_CUBIC = 1      !< Cubics between the rows.
  integer, parameter, public :: VOL_TABLE_LOG_LAG = 16   !< Add to interpolate in log(lag).
  integer, parameter, public :: VOL_TABLE_HOLD_LAST = 32 !< Add to keep the last value for ever.

  integer, parameter, public :: VOL_REAL = 0    !< A matrix kernel with real entries.
  integer, parameter, public :: VOL_COMPLEX = 1 !< A matrix kernel with complex entries.

  integer, parameter, public :: VOL_SCHEME_RADAU = 0    !< Collocation at Radau IIA nodes.
  integer, parameter, public :: VOL_SCHEME_RADAU_CQ = 1 !< Lubich's convolution quadrature.
  integer, parameter, public :: VOL_SCHEME_GRID = 2     !< One sample a step, at its end.

  integer, parameter, public :: VOL_INTEGRAND_VALUE = 0      !< Integrate k against f.
  integer, parameter, public :: VOL_INTEGRAND_DERIVATIVE = 1 !< Integrate k against df/ds.

  integer, parameter, public :: VOL_METHOD_AUTO = 0         !< The library chooses.
  integer, parameter, public :: VOL_METHOD_DIRECT = 1       !< The plain O(N^2) sum.
  integer, parameter, public :: VOL_METHOD_TREE = 2         !< O(N) time and O(log N) memory.
  integer, parameter, public :: VOL_METHOD_FFT = 3          !< Any convolution, at constant steps.
  integer, parameter, public :: VOL_METHOD_EXPONENTIALS = 4 !< A small state of fixed size.

  integer, parameter, public :: VOL_EQ_SECOND_KIND = 0          !< The left side is y.
  integer, parameter, public :: VOL_EQ_FIRST_KIND = 1           !< The left side is 0.
  integer, parameter, public :: VOL_EQ_INTEGRO_DIFFERENTIAL = 2 !< The left side is M(t) y'.
  integer, parameter, public :: VOL_EQ_CAPUTO = 3               !< The left side is D^order y.

  integer, parameter, public :: VOL_COUNT_STEPS = 0          !< Accepted steps.
  integer, parameter, public :: VOL_COUNT_REJECTIONS = 1     !< Steps that were tried again.
  integer, parameter, public :: VOL_COUNT_CALLBACKS = 2      !< Calls of the source and integrands.
  integer, parameter, public :: VOL_COUNT_JACOBIANS = 3      !< Points with new Jacobians.
  integer, parameter, public :: VOL_COUNT_FACTORISATIONS = 4 !< LU factorisations.

  integer, parameter, public :: VOL_MAX_DIM = 2000000000       !< The largest dim.
  integer, parameter, public :: VOL_MAX_TABLE_ROWS = 100000000 !< The most rows of a table.
  integer, parameter, public :: VOL_MAX_MATRIX_SIZE = 64       !< The most rows of a matrix kernel.
  integer, parameter, public :: VOL_MAX_THREADS = 1024         !< The most threads of one handle.

  !> An operator. Assignment copies the handle; vol_clone copies the operator.
  type, public :: vol_op
    type(c_ptr) :: ptr = c_null_ptr !< The `vol_op *` of the C interface.
  end type

  !> A solver. Assignment copies the handle.
  type, public :: vol_solver
    type(c_ptr) :: ptr = c_null_ptr !< The `vol_solver *` of the C interface.
  end type

  abstract interface
    !> Writes dim values to `out`, which starts as zeros. Returns 0, a positive value for "try a
    !> smaller step", or a negative one for "stop".
    integer function vol_field_fn(t, y, out)
      import
      real(dp), intent(in) :: t, y(*)
      real(dp), intent(inout) :: out(*)
    end function
    !> k(t,s), or the smooth factor of a singular kernel. Called with t0 <= s <= t.
    real(dp) function vol_kernel_fn(t, s)
      import
      real(dp), intent(in) :: t, s
    end function
    !> k(t-s). Called with lag > 0.
    real(dp) function vol_convolution_fn(lag)
      import
      real(dp), intent(in) :: lag
    end function
    !> The Laplace transform of a real k(t-s).
    complex(dp) function vol_transfer_fn(s)
      import
      complex(dp), intent(in) :: s
    end function
    integer function mass_fn(t, out)
      import
      real(dp), intent(in) :: t
      real(dp), intent(inout) :: out(*)
    end function
  end interface

  !> vol_set_kernel_fn(op, k): a general kernel k(t,s).
  interface vol_set_kernel_fn
    module procedure set_kernel_fn, set_kernel_fn_c
  end interface
  !> vol_set_singular_kernel_fn(op, alpha, factor): the kernel (t-s)^(alpha-1) factor(t,s).
  interface vol_set_singular_kernel_fn
    module procedure set_singular_kernel_fn, set_singular_kernel_fn_c
  end interface
  !> vol_set_convolution_fn(op, k): a kernel k(t-s), which may be singular at lag 0.
  interface vol_set_convolution_fn
    module procedure set_convolution_fn, set_convolution_fn_c
  end interface
  !> vol_set_transfer_fn(op, transform): the kernel whose Laplace transform is given.
  interface vol_set_transfer_fn
    module procedure set_transfer_fn, set_transfer_fn_c
  end interface
  !> vol_set_matrix_kernel_fn(op, m, field, k): `subroutine k(t, s, value)` fills value(m, m), which
  !> is real or complex as `field` says. Declare it with that explicit shape, never as value(:, :).
  interface vol_set_matrix_kernel_fn
    module procedure set_matrix_kernel_fn, set_matrix_kernel_fn_c
  end interface
  !> vol_set_matrix_convolution_fn(op, m, field, k): likewise with `subroutine k(lag, value)`.
  interface vol_set_matrix_convolution_fn
    module procedure set_matrix_convolution_fn, set_matrix_convolution_fn_c
  end interface
  !> vol_set_matrix_kernel_table(op, lags, values, interpolation): real or complex values(m, m, n).
  interface vol_set_matrix_kernel_table
    module procedure set_matrix_kernel_table_r, set_matrix_kernel_table_z
  end interface

  ! In the names below, r and z stand for real and complex, and the digit for the rank.

  !> vol_set_initial_value(op, f0): f(t0), dim numbers.
  interface vol_set_initial_value
    module procedure set_initial_value_r0, set_initial_value_r1, set_initial_value_r2
    module procedure set_initial_value_z0, set_initial_value_z1, set_initial_value_z2
  end interface
  !> vol_step(op, f [, y]): commits the coming step with the samples f(dim, nodes).
  interface vol_step
    module procedure step_r0, step_r1, step_r2, step_r3, step_z0, step_z1, step_z2, step_z3
  end interface
  !> vol_peek(op [, history] [, weights]): the coming step, not committed, as
  !> y(c,i) = history(c,i) + sum over j of weights(i,j) f(c,j). A single weight may be a scalar.
  interface vol_peek
    module procedure peek_r0_r0, peek_r1_r0, peek_r2_r0, peek_r1_r2, peek_r2_r2, peek_r3_r2
    module procedure peek_z0_r2, peek_z1_r2, peek_z2_r2, peek_z3_r2
  end interface
  !> vol_memory(op, bytes): the memory in use, into an integer of 32 or 64 bits.
  interface vol_memory
    module procedure memory_int32, memory_int64
  end interface
  !> vol_save_size(op, bytes): the length of a checkpoint, into an integer of 32 or 64 bits.
  interface vol_save_size
    module procedure save_size_int32, save_size_int64
  end interface

  !> vol_solver_set_source_fn(solver, g): the source g(t,y).
  interface vol_solver_set_source_fn
    module procedure solver_set_source_fn, solver_set_source_fn_c
  end interface
  !> vol_solver_add_memory(solver, kernel, f): adds the integral of that operator's kernel against
  !> f(s,y).
  interface vol_solver_add_memory
    module procedure solver_add_memory, solver_add_memory_c
  end interface
  !> vol_solver_add_partial_memory(solver, kernel, components, f): likewise, for some equations.
  interface vol_solver_add_partial_memory
    module procedure solver_add_partial_memory, solver_add_partial_memory_c
  end interface
  !> vol_solver_set_source_jacobian_fn(solver, jacobian): `integer function jacobian(t, y, out)`
  !> fills out(dim, dim), or out(lower + upper + 1, dim) with a band. Declare the arrays with
  !> explicit shapes, never as out(:, :).
  interface vol_solver_set_source_jacobian_fn
    module procedure solver_set_source_jacobian_fn, solver_set_source_jacobian_fn_c
  end interface
  !> vol_solver_set_memory_jacobian_fn(solver, memory, jacobian): likewise for a memory. They count
  !> from 1.
  interface vol_solver_set_memory_jacobian_fn
    module procedure solver_set_memory_jacobian_fn, solver_set_memory_jacobian_fn_c
  end interface
  !> vol_solver_set_mass_fn(solver, m): likewise with `integer function m(t, out)`.
  interface vol_solver_set_mass_fn
    module procedure solver_set_mass_fn, solver_set_mass_fn_c
  end interface
  !> vol_solver_count(solver, what, count): one of the VOL_COUNT_ counts, in 32 or 64 bits.
  interface vol_solver_count
    module procedure solver_count_int32, solver_count_int64
  end interface
  !> vol_solver_memory(solver, bytes): the memory in use, in 32 or 64 bits.
  interface vol_solver_memory
    module procedure solver_memory_int32, solver_memory_int64
  end interface
  !> vol_solver_save_size(solver, bytes): the length of a checkpoint, in 32 or 64 bits.
  interface vol_solver_save_size
    module procedure solver_save_size_int32, solver_save_size_int64
  end interface

  ! A Fortran callback travels inside C's `user` pointer: TRANSFER turns a box that holds nothing
  ! but the procedure pointer into a c_ptr and back. So there is nothing to allocate or to outlive.
  ! The address of each caller goes through a variable: gfortran's optimiser drops a private
  ! procedure whose C_FUNLOC is only passed as an argument.
  type :: kernel_box
    procedure(vol_kernel_fn), pointer, nopass :: k
  end type
  type :: convolution_box
    procedure(vol_convolution_fn), pointer, nopass :: k
  end type
  type :: transfer_box
    procedure(vol_transfer_fn), pointer, nopass :: k
  end type
  type :: matrix_box
    procedure(), pointer, nopass :: k
  end type
  type :: field_box
    procedure(vol_field_fn), pointer, nopass :: f
  end type
  type :: mass_box
    procedure(mass_fn), pointer, nopass :: m
  end type
  ! Holds a function whose arrays may have any rank, to be read as one of the two above.
  type :: any_box
    procedure(integer), pointer, nopass :: f
  end type

  ! A caller's array of any rank, with its extents counted in doubles.
  integer, parameter :: absent = -1
  type :: array
    type(c_ptr) :: address = c_null_ptr
    integer :: rank = absent
    integer(int64) :: extents(3) = 1
  end type

  ! The C interface. Each body is written out: gfortran loses the VALUE attribute of a procedure
  ! that is declared through a shared abstract interface.
  interface
    pure integer(c_size_t) function strlen(string) bind(c, name="strlen")
      import
      type(c_ptr), value :: string
    end function
    pure type(c_ptr) function c_version() bind(c, name="vol_version")
      import
    end function
    pure type(c_ptr) function c_status_string(status) bind(c, name="vol_status_string")
      import
      integer(c_int), value :: status
    end function
    pure type(c_ptr) function c_last_error() bind(c, name="vol_last_error")
      import
    end function
    integer(c_int) function c_set_last_error(message) bind(c, name="vol_set_last_error")
      import
      character(kind=c_char), intent(in) :: message(*)
    end function
    subroutine c_destroy(op) bind(c, name="vol_destroy")
      import
      type(c_ptr), value :: op
    end subroutine
    integer(c_int) function c_create(dim, t0, h, op) bind(c, name="vol_create")
      import
      integer(c_int64_t), value :: dim
      real(c_double), value :: t0, h
      type(c_ptr), intent(inout) :: op
    end function
    integer(c_int) function c_clone(op, copy) bind(c, name="vol_clone")
      import
      type(c_ptr), value :: op
      type(c_ptr), intent(inout) :: copy
    end function
    integer(c_int) function c_reset(op) bind(c, name="vol_reset")
      import
      type(c_ptr), value :: op
    end function
    integer(c_int) function c_set_kernel_fn(op, k, user) bind(c, name="vol_set_kernel_fn")
      import
      type(c_ptr), value :: op, user
      type(c_funptr), value :: k
    end function
    integer(c_int) function c_set_singular_kernel_fn(op, alpha, factor, user) &
      bind(c, name="vol_set_singular_kernel_fn")
      import
      type(c_ptr), value :: op, user
      real(c_double), value :: alpha
      type(c_funptr), value :: factor
    end function
    integer(c_int) function c_set_convolution_fn(op, k, user) bind(c, name="vol_set_convolution_fn")
      import
      type(c_ptr), value :: op, user
      type(c_funptr), value :: k
    end function
    integer(c_int) function c_set_transfer_fn(op, transform, user) &
      bind(c, name="vol_set_transfer_fn")
      import
      type(c_ptr), value :: op, user
      type(c_funptr), value :: transform
    end function
    integer(c_int) function c_set_sector(op, shift, angle) bind(c, name="vol_set_sector")
      import
      type(c_ptr), value :: op
      real(c_double), value :: shift, angle
    end function
    integer(c_int) function c_set_power_kernel(op, alpha) bind(c, name="vol_set_power_kernel")
      import
      type(c_ptr), value :: op
      real(c_double), value :: alpha
    end function
    integer(c_int) function c_set_kernel_table(op, n, lags, values, interpolation) &
      bind(c, name="vol_set_kernel_table")
      import
      type(c_ptr), value :: op, lags, values
      integer(c_int64_t), value :: n
      integer(c_int), value :: interpolation
    end function
    integer(c_int) function c_set_kernel_weights(op, n, weights) &
      bind(c, name="vol_set_kernel_weights")
      import
      type(c_ptr), value :: op, weights
      integer(c_int64_t), value :: n
    end function
    integer(c_int) function c_set_prony_kernel(op, n, weights, rates) &
      bind(c, name="vol_set_prony_kernel")
      import
      type(c_ptr), value :: op, weights, rates
      integer(c_int64_t), value :: n
    end function
    integer(c_int) function c_set_matrix_kernel_fn(op, m, field, k, user) &
      bind(c, name="vol_set_matrix_kernel_fn")
      import
      type(c_ptr), value :: op, user
      integer(c_int), value :: m, field
      type(c_funptr), value :: k
    end function
    integer(c_int) function c_set_matrix_convolution_fn(op, m, field, k, user) &
      bind(c, name="vol_set_matrix_convolution_fn")
      import
      type(c_ptr), value :: op, user
      integer(c_int), value :: m, field
      type(c_funptr), value :: k
    end function
    integer(c_int) function c_set_matrix_kernel_table(op, m, field, n, lags, values, rule) &
      bind(c, name="vol_set_matrix_kernel_table")
      import
      type(c_ptr), value :: op, lags, values
      integer(c_int), value :: m, field, rule
      integer(c_int64_t), value :: n
    end function
    integer(c_int) function c_set_scheme(op, scheme, points) bind(c, name="vol_set_scheme")
      import
      type(c_ptr), value :: op
      integer(c_int), value :: scheme, points
    end function
    integer(c_int) function c_set_integrand(op, integrand) bind(c, name="vol_set_integrand")
      import
      type(c_ptr), value :: op
      integer(c_int), value :: integrand
    end function
    integer(c_int) function c_set_initial_value(op, f0) bind(c, name="vol_set_initial_value")
      import
      type(c_ptr), value :: op, f0
    end function
    integer(c_int) function c_set_method(op, method) bind(c, name="vol_set_method")
      import
      type(c_ptr), value :: op
      integer(c_int), value :: method
    end function
    integer(c_int) function c_set_tolerance(op, tolerance) bind(c, name="vol_set_tolerance")
      import
      type(c_ptr), value :: op
      real(c_double), value :: tolerance
    end function
    integer(c_int) function c_set_horizon(op, t_end) bind(c, name="vol_set_horizon")
      import
      type(c_ptr), value :: op
      real(c_double), value :: t_end
    end function
    integer(c_int) function c_set_threads(op, threads) bind(c, name="vol_set_threads")
      import
      type(c_ptr), value :: op
      integer(c_int), value :: threads
    end function
    integer(c_int) function c_set_min_step_size(op, h) bind(c, name="vol_set_min_step_size")
      import
      type(c_ptr), value :: op
      real(c_double), value :: h
    end function
    integer(c_int) function c_set_degree(op, degree) bind(c, name="vol_set_degree")
      import
      type(c_ptr), value :: op
      integer(c_int), value :: degree
    end function
    integer(c_int) function c_set_leaf_size(op, steps) bind(c, name="vol_set_leaf_size")
      import
      type(c_ptr), value :: op
      integer(c_int), value :: steps
    end function
    integer(c_int) function c_set_contour_points(op, points) bind(c, name="vol_set_contour_points")
      import
      type(c_ptr), value :: op
      integer(c_int), value :: points
    end function
    integer(c_int) function c_set_step_size(op, h) bind(c, name="vol_set_step_size")
      import
      type(c_ptr), value :: op
      real(c_double), value :: h
    end function
    integer(c_int) function c_time(op, t) bind(c, name="vol_time")
      import
      type(c_ptr), value :: op
      real(c_double), intent(inout) :: t
    end function
    integer(c_int) function c_dim(op, dim) bind(c, name="vol_dim")
      import
      type(c_ptr), value :: op
      integer(c_int64_t), intent(inout) :: dim
    end function
    integer(c_int) function c_block_size(op, b) bind(c, name="vol_block_size")
      import
      type(c_ptr), value :: op
      integer(c_int), intent(inout) :: b
    end function
    integer(c_int) function c_node_count(op, nodes) bind(c, name="vol_node_count")
      import
      type(c_ptr), value :: op
      integer(c_int), intent(inout) :: nodes
    end function
    integer(c_int) function c_nodes(op, times) bind(c, name="vol_nodes")
      import
      type(c_ptr), value :: op, times
    end function
    integer(c_int) function c_method(op, method) bind(c, name="vol_method")
      import
      type(c_ptr), value :: op
      integer(c_int), intent(inout) :: method
    end function
    integer(c_int) function c_memory(op, bytes) bind(c, name="vol_memory")
      import
      type(c_ptr), value :: op
      integer(c_int64_t), intent(inout) :: bytes
    end function
    integer(c_int) function c_peek(op, history, weights) bind(c, name="vol_peek")
      import
      type(c_ptr), value :: op, history, weights
    end function
    integer(c_int) function c_step(op, f, y) bind(c, name="vol_step")
      import
      type(c_ptr), value :: op, f, y
    end function
    integer(c_int) function c_save_size(op, bytes) bind(c, name="vol_save_size")
      import
      type(c_ptr), value :: op
      integer(c_int64_t), intent(inout) :: bytes
    end function
    integer(c_int) function c_save(op, buffer, bytes) bind(c, name="vol_save")
      import
      type(c_ptr), value :: op, buffer
      integer(c_int64_t), value :: bytes
    end function
    integer(c_int) function c_load(op, buffer, bytes) bind(c, name="vol_load")
      import
      type(c_ptr), value :: op, buffer
      integer(c_int64_t), value :: bytes
    end function
    integer(c_int) function c_resize(op, dim) bind(c, name="vol_resize")
      import
      type(c_ptr), value :: op
      integer(c_int64_t), value :: dim
    end function
    integer(c_int) function c_clear_component(op, component) bind(c, name="vol_clear_component")
      import
      type(c_ptr), value :: op
      integer(c_int64_t), value :: component
    end function
    integer(c_int) function c_copy_component(op, from, to) bind(c, name="vol_copy_component")
      import
      type(c_ptr), value :: op
      integer(c_int64_t), value :: from, to
    end function
    integer(c_int) function c_pack_size(op, doubles) bind(c, name="vol_pack_size")
      import
      type(c_ptr), value :: op
      integer(c_int64_t), intent(inout) :: doubles
    end function
    integer(c_int) function c_pack(op, component, buffer, doubles) bind(c, name="vol_pack")
      import
      type(c_ptr), value :: op, buffer
      integer(c_int64_t), value :: component, doubles
    end function
    integer(c_int) function c_unpack(op, component, buffer, doubles) bind(c, name="vol_unpack")
      import
      type(c_ptr), value :: op, buffer
      integer(c_int64_t), value :: component, doubles
    end function
    subroutine c_solver_destroy(solver) bind(c, name="vol_solver_destroy")
      import
      type(c_ptr), value :: solver
    end subroutine
    integer(c_int) function c_solver_create(equation, dim, t0, solver) &
      bind(c, name="vol_solver_create")
      import
      integer(c_int), value :: equation
      integer(c_int64_t), value :: dim
      real(c_double), value :: t0
      type(c_ptr), intent(inout) :: solver
    end function
    integer(c_int) function c_solver_set_source_fn(solver, g, user) &
      bind(c, name="vol_solver_set_source_fn")
      import
      type(c_ptr), value :: solver, user
      type(c_funptr), value :: g
    end function
    integer(c_int) function c_solver_add_memory(solver, kernel, f, user) &
      bind(c, name="vol_solver_add_memory")
      import
      type(c_ptr), value :: solver, kernel, user
      type(c_funptr), value :: f
    end function
    integer(c_int) function c_solver_add_partial_memory(solver, kernel, n, components, f, user) &
      bind(c, name="vol_solver_add_partial_memory")
      import
      type(c_ptr), value :: solver, kernel, components, user
      integer(c_int64_t), value :: n
      type(c_funptr), value :: f
    end function
    integer(c_int) function c_solver_set_source_jacobian_fn(solver, jacobian, user) &
      bind(c, name="vol_solver_set_source_jacobian_fn")
      import
      type(c_ptr), value :: solver, user
      type(c_funptr), value :: jacobian
    end function
    integer(c_int) function c_solver_set_memory_jacobian_fn(solver, memory, jacobian, user) &
      bind(c, name="vol_solver_set_memory_jacobian_fn")
      import
      type(c_ptr), value :: solver, user
      integer(c_int64_t), value :: memory
      type(c_funptr), value :: jacobian
    end function
    integer(c_int) function c_solver_set_mass_fn(solver, m, user) &
      bind(c, name="vol_solver_set_mass_fn")
      import
      type(c_ptr), value :: solver, user
      type(c_funptr), value :: m
    end function
    integer(c_int) function c_solver_set_band(solver, lower, upper) &
      bind(c, name="vol_solver_set_band")
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: lower, upper
    end function
    integer(c_int) function c_solver_set_initial_value(solver, y0) &
      bind(c, name="vol_solver_set_initial_value")
      import
      type(c_ptr), value :: solver, y0
    end function
    integer(c_int) function c_solver_set_initial_slope(solver, slopes) &
      bind(c, name="vol_solver_set_initial_slope")
      import
      type(c_ptr), value :: solver, slopes
    end function
    integer(c_int) function c_solver_set_orders(solver, orders) &
      bind(c, name="vol_solver_set_orders")
      import
      type(c_ptr), value :: solver, orders
    end function
    integer(c_int) function c_solver_set_tolerances(solver, relative, absolute) &
      bind(c, name="vol_solver_set_tolerances")
      import
      type(c_ptr), value :: solver
      real(c_double), value :: relative, absolute
    end function
    integer(c_int) function c_solver_set_absolute_tolerances(solver, absolute) &
      bind(c, name="vol_solver_set_absolute_tolerances")
      import
      type(c_ptr), value :: solver, absolute
    end function
    integer(c_int) function c_solver_set_scheme(solver, scheme, points) &
      bind(c, name="vol_solver_set_scheme")
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: scheme, points
    end function
    integer(c_int) function c_solver_set_fixed_step(solver, h) &
      bind(c, name="vol_solver_set_fixed_step")
      import
      type(c_ptr), value :: solver
      real(c_double), value :: h
    end function
    integer(c_int) function c_solver_set_first_step(solver, h) &
      bind(c, name="vol_solver_set_first_step")
      import
      type(c_ptr), value :: solver
      real(c_double), value :: h
    end function
    integer(c_int) function c_solver_set_step_limits(solver, shortest, longest) &
      bind(c, name="vol_solver_set_step_limits")
      import
      type(c_ptr), value :: solver
      real(c_double), value :: shortest, longest
    end function
    integer(c_int) function c_solver_set_max_steps(solver, steps) &
      bind(c, name="vol_solver_set_max_steps")
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: steps
    end function
    integer(c_int) function c_solver_add_stop_time(solver, t) &
      bind(c, name="vol_solver_add_stop_time")
      import
      type(c_ptr), value :: solver
      real(c_double), value :: t
    end function
    integer(c_int) function c_solver_set_horizon(solver, t_end) &
      bind(c, name="vol_solver_set_horizon")
      import
      type(c_ptr), value :: solver
      real(c_double), value :: t_end
    end function
    integer(c_int) function c_solver_advance(solver, t, y) bind(c, name="vol_solver_advance")
      import
      type(c_ptr), value :: solver, y
      real(c_double), value :: t
    end function
    integer(c_int) function c_solver_step(solver, t, y) bind(c, name="vol_solver_step")
      import
      type(c_ptr), value :: solver, y
      real(c_double), intent(inout) :: t
    end function
    integer(c_int) function c_solver_time(solver, t) bind(c, name="vol_solver_time")
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: t
    end function
    integer(c_int) function c_solver_dim(solver, dim) bind(c, name="vol_solver_dim")
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), intent(inout) :: dim
    end function
    integer(c_int) function c_solver_count(solver, what, count) bind(c, name="vol_solver_count")
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: what
      integer(c_int64_t), intent(inout) :: count
    end function
    integer(c_int) function c_solver_memory(solver, bytes) bind(c, name="vol_solver_memory")
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), intent(inout) :: bytes
    end function
    integer(c_int) function c_solver_save_size(solver, bytes) bind(c, name="vol_solver_save_size")
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), intent(inout) :: bytes
    end function
    integer(c_int) function c_solver_save(solver, buffer, bytes) bind(c, name="vol_solver_save")
      import
      type(c_ptr), value :: solver, buffer
      integer(c_int64_t), value :: bytes
    end function
    integer(c_int) function c_solver_load(solver, buffer, bytes) bind(c, name="vol_solver_load")
      import
      type(c_ptr), value :: solver, buffer
      integer(c_int64_t), value :: bytes
    end function
  end interface

contains

  ! ---- Arguments on their way to C ----

  ! Saturates, so that a 64-bit default integer cannot wrap round to a valid option.
  pure recursive integer(c_int) function to_c_int(i)
    integer, intent(in) :: i
    integer, parameter :: largest = huge(0_c_int)
    to_c_int = int(max(-largest, min(largest, i)), c_int)
  end function

  pure recursive type(array) function reals(address, extents)
    type(c_ptr), intent(in) :: address
    integer(int64), intent(in) :: extents(:)
    reals%address = address
    reals%rank = size(extents)
    reals%extents(:size(extents)) = extents
  end function

  pure recursive type(array) function pairs(address, extents)
    type(c_ptr), intent(in) :: address
    integer(int64), intent(in) :: extents(:)
    pairs = reals(address, extents)
    pairs%extents(1) = 2 * pairs%extents(1)
  end function

  ! Whether the array starts with a dense rows x columns matrix. Its last extent may be longer than
  ! needed. The others must be exact, or a padded or transposed array would be misread in silence.
  pure recursive logical function holds(a, rows, columns)
    type(array), intent(in) :: a
    integer(int64), intent(in) :: rows, columns
    integer(int64) :: leading
    holds = a%rank == absent .or. rows == 0
    if (holds .or. product(a%extents) < rows * columns) return
    leading = product(a%extents(:a%rank - 1))
    holds = a%rank <= 1 .or. leading == rows &
            .or. (columns == 1 .and. mod(rows, leading) == 0) &
            .or. (rows == 1 .and. product(a%extents) == columns)
  end function

  recursive integer function check_array(name, a, rows, columns) result(status)
    character(*), intent(in) :: name
    type(array), intent(in) :: a
    integer(int64), intent(in) :: rows, columns
    character(80) :: extents
    character(300) :: message
    status = VOL_OK
    if (holds(a, rows, columns)) return
    write (extents, '(*(i0, :, " x "))') a%extents(:max(1, a%rank))
    write (message, '(4a, i0, a, i0, a)') name, " has ", trim(extents), " doubles where ", rows, &
      " x ", columns, " are needed; pass an array or a section of that shape"
    status = refuse(message)
  end function

  recursive integer function check_length(name, length, needed) result(status)
    character(*), intent(in) :: name
    integer(int64), intent(in) :: length, needed
    character(200) :: message
    status = VOL_OK
    if (length == needed) return
    write (message, '(2a, i0, a, i0, a)') name, " is ", length, " where ", needed, &
      " is needed; pass arrays or sections that match"
    status = refuse(message)
  end function

  recursive integer function check_count(count, largest) result(status)
    integer(int64), intent(in) :: count, largest
    character(200) :: message
    status = VOL_OK
    if (count <= largest) return
    write (message, '(a, i0, a)') "the answer, ", count, ", does not fit; use a 64-bit integer"
    status = refuse(message)
  end function

  ! Checked here so that the message counts from 1, as the caller does.
  recursive integer function check_component(op, component) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: component
    integer(int64) :: dim
    integer(c_int) :: b
    character(200) :: message
    status = c_dim(op%ptr, dim)
    if (status == VOL_OK) status = c_block_size(op%ptr, b)
    if (status /= VOL_OK) return
    if (component >= 1 .and. component <= dim / b) return
    write (message, '(a, i0, a, i0)') "there is no component ", component, &
      "; components count from 1 to ", dim / b
    status = refuse(message)
  end function

  recursive integer function refuse(message) result(status)
    character(*), intent(in) :: message
    status = vol_set_last_error(message)
    if (status == VOL_OK) status = VOL_ERR_ARGUMENT
  end function

  ! ---- Messages ----

  ! The lengths are specification expressions because gfortran keeps the length of an allocatable
  ! result in a static variable, which threads would share.

  !> The library's version, such as "0.1.0".
  recursive function vol_version() result(text)
    character(strlen(c_version())) :: text
    call copy_string(c_version(), text)
  end function

  !> A few words for a status.
  recursive function vol_status_string(status) result(text)
    integer, intent(in) :: status
    character(strlen(c_status_string(to_c_int(status)))) :: text
    call copy_string(c_status_string(to_c_int(status)), text)
  end function

  !> This thread's latest failure: its cause, the values involved and the remedy.
  recursive function vol_last_error() result(text)
    character(strlen(c_last_error())) :: text
    call copy_string(c_last_error(), text)
  end function

  !> Records a wrapper's own message, less its trailing blanks, for vol_last_error.
  recursive integer function vol_set_last_error(message) result(status)
    character(*), intent(in) :: message
    status = c_set_last_error(trim(message)//c_null_char)
  end function

  recursive subroutine copy_string(string, text)
    type(c_ptr), intent(in) :: string
    character(*), intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    integer :: i
    call c_f_pointer(string, letters, [len(text)])
    do i = 1, len(text)
      text(i:i) = letters(i)
    end do
  end subroutine

  ! ---- The life of an operator ----

  !> A new operator for dim components, which starts at t0 with steps of size h.
  recursive integer function vol_create(dim, t0, h, op) result(status)
    integer, intent(in) :: dim
    real(dp), intent(in) :: t0, h
    type(vol_op), intent(inout) :: op
    status = c_create(int(dim, int64), t0, h, op%ptr)
  end function

  !> Frees the operator and empties the handle. An empty handle is allowed.
  recursive subroutine vol_destroy(op)
    type(vol_op), intent(inout) :: op
    call c_destroy(op%ptr)
    op%ptr = c_null_ptr
  end subroutine

  !> An independent copy, past included, which needs its own vol_destroy.
  recursive integer function vol_clone(op, copy) result(status)
    type(vol_op), intent(in) :: op
    type(vol_op), intent(inout) :: copy
    status = c_clone(op%ptr, copy%ptr)
  end function

  !> Goes back to t0. Keeps the kernel, the options, the initial value and the step size.
  recursive integer function vol_reset(op) result(status)
    type(vol_op), intent(in) :: op
    status = c_reset(op%ptr)
  end function

  ! ---- Kernels ----

  recursive integer function set_kernel_fn(op, k) result(status)
    type(vol_op), intent(in) :: op
    procedure(vol_kernel_fn) :: k
    type(c_funptr) :: caller
    caller = c_funloc(call_kernel)
    status = set_kernel_fn_c(op, caller, transfer(kernel_box(k), c_null_ptr))
  end function

  recursive integer function set_kernel_fn_c(op, k, user) result(status)
    type(vol_op), intent(in) :: op
    type(c_funptr), intent(in) :: k
    type(c_ptr), intent(in) :: user
    status = c_set_kernel_fn(op%ptr, k, user)
  end function

  recursive integer function set_singular_kernel_fn(op, alpha, factor) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: alpha
    procedure(vol_kernel_fn) :: factor
    type(c_funptr) :: caller
    caller = c_funloc(call_kernel)
    status = set_singular_kernel_fn_c(op, alpha, caller, &
                                      transfer(kernel_box(factor), c_null_ptr))
  end function

  recursive integer function set_singular_kernel_fn_c(op, alpha, factor, user) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: alpha
    type(c_funptr), intent(in) :: factor
    type(c_ptr), intent(in) :: user
    status = c_set_singular_kernel_fn(op%ptr, alpha, factor, user)
  end function

  recursive integer function set_convolution_fn(op, k) result(status)
    type(vol_op), intent(in) :: op
    procedure(vol_convolution_fn) :: k
    type(c_funptr) :: caller
    caller = c_funloc(call_convolution)
    status = set_convolution_fn_c(op, caller, &
                                  transfer(convolution_box(k), c_null_ptr))
  end function

  recursive integer function set_convolution_fn_c(op, k, user) result(status)
    type(vol_op), intent(in) :: op
    type(c_funptr), intent(in) :: k
    type(c_ptr), intent(in) :: user
    status = c_set_convolution_fn(op%ptr, k, user)
  end function

  recursive integer function set_transfer_fn(op, transform) result(status)
    type(vol_op), intent(in) :: op
    procedure(vol_transfer_fn) :: transform
    type(c_funptr) :: caller
    caller = c_funloc(call_transfer)
    status = set_transfer_fn_c(op, caller, &
                               transfer(transfer_box(transform), c_null_ptr))
  end function

  recursive integer function set_transfer_fn_c(op, transform, user) result(status)
    type(vol_op), intent(in) :: op
    type(c_funptr), intent(in) :: transform
    type(c_ptr), intent(in) :: user
    status = c_set_transfer_fn(op%ptr, transform, user)
  end function

  !> Declares the transform analytic where |arg(s - shift)| < angle, with pi/2 < angle <= pi.
  recursive integer function vol_set_sector(op, shift, angle) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: shift, angle
    status = c_set_sector(op%ptr, shift, angle)
  end function

  !> The kernel (t-s)^(alpha-1) / Gamma(alpha): the fractional integral of order alpha > 0.
  recursive integer function vol_set_power_kernel(op, alpha) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: alpha
    status = c_set_power_kernel(op%ptr, alpha)
  end function

  !> k(t-s) from its values at increasing lags, which need no relation to the step size.
  recursive integer function vol_set_kernel_table(op, lags, values, interpolation) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: lags(:), values(:)
    integer, intent(in) :: interpolation
    integer(int64) :: n
    n = size(lags, kind=int64)
    status = check_length("size(values)", size(values, kind=int64), n)
    if (status /= VOL_OK) return
    status = c_set_kernel_table(op%ptr, n, c_loc(lags), c_loc(values), to_c_int(interpolation))
  end function

  !> The discrete convolution y(n) = weights(1) f(n) + weights(2) f(n-1) + ...
  recursive integer function vol_set_kernel_weights(op, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: weights(:)
    status = c_set_kernel_weights(op%ptr, size(weights, kind=int64), c_loc(weights))
  end function

  !> The kernel sum(weights * exp(-rates * (t-s))).
  recursive integer function vol_set_prony_kernel(op, weights, rates) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: weights(:), rates(:)
    integer(int64) :: n
    n = size(weights, kind=int64)
    status = check_length("size(rates)", size(rates, kind=int64), n)
    if (status == VOL_OK) status = c_set_prony_kernel(op%ptr, n, c_loc(weights), c_loc(rates))
  end function

  recursive integer function set_matrix_kernel_fn(op, m, field, k) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: m, field
    external :: k
    type(matrix_box) :: box
    type(c_funptr) :: caller
    box%k => k
    caller = c_funloc(call_real_kernel)
    if (field == VOL_COMPLEX) caller = c_funloc(call_complex_kernel)
    status = set_matrix_kernel_fn_c(op, m, field, caller, transfer(box, c_null_ptr))
  end function

  recursive integer function set_matrix_kernel_fn_c(op, m, field, k, user) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: m, field
    type(c_funptr), intent(in) :: k
    type(c_ptr), intent(in) :: user
    status = c_set_matrix_kernel_fn(op%ptr, to_c_int(m), to_c_int(field), k, user)
  end function

  recursive integer function set_matrix_convolution_fn(op, m, field, k) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: m, field
    external :: k
    type(matrix_box) :: box
    type(c_funptr) :: caller
    box%k => k
    caller = c_funloc(call_real_convolution)
    if (field == VOL_COMPLEX) caller = c_funloc(call_complex_convolution)
    status = set_matrix_convolution_fn_c(op, m, field, caller, transfer(box, c_null_ptr))
  end function

  recursive integer function set_matrix_convolution_fn_c(op, m, field, k, user) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: m, field
    type(c_funptr), intent(in) :: k
    type(c_ptr), intent(in) :: user
    status = c_set_matrix_convolution_fn(op%ptr, to_c_int(m), to_c_int(field), k, user)
  end function

  recursive integer function set_matrix_kernel_table_r(op, lags, values, interpolation) &
    result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: lags(:)
    real(dp), intent(in), target, contiguous :: values(:, :, :)
    integer, intent(in) :: interpolation
    status = set_matrix_table(op, VOL_REAL, lags, c_loc(values), shape(values, int64), &
                              interpolation)
  end function

  recursive integer function set_matrix_kernel_table_z(op, lags, values, interpolation) &
    result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: lags(:)
    complex(dp), intent(in), target, contiguous :: values(:, :, :)
    integer, intent(in) :: interpolation
    status = set_matrix_table(op, VOL_COMPLEX, lags, c_loc(values), shape(values, int64), &
                              interpolation)
  end function

  recursive integer function set_matrix_table(op, field, lags, values, extents, interpolation) &
    result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: field, interpolation
    real(dp), intent(in), target, contiguous :: lags(:)
    type(c_ptr), intent(in) :: values
    integer(int64), intent(in) :: extents(3)
    status = check_length("size(values, 2)", extents(2), extents(1))
    if (status /= VOL_OK) return
    status = check_length("size(values, 3)", extents(3), size(lags, kind=int64))
    if (status /= VOL_OK) return
    status = c_set_matrix_kernel_table(op%ptr, int(extents(1), c_int), to_c_int(field), &
                                       extents(3), c_loc(lags), values, to_c_int(interpolation))
  end function

  ! ---- What the library calls, to reach a Fortran callback ----

  recursive real(dp) function call_kernel(t, s, user) bind(c, name="")
    real(dp), value :: t, s
    type(c_ptr), value :: user
    type(kernel_box) :: box
    box = transfer(user, box)
    call_kernel = box%k(t, s)
  end function

  recursive real(dp) function call_convolution(lag, user) bind(c, name="")
    real(dp), value :: lag
    type(c_ptr), value :: user
    type(convolution_box) :: box
    box = transfer(user, box)
    call_convolution = box%k(lag)
  end function

  recursive subroutine call_transfer(s, value, user) bind(c, name="")
    complex(dp), intent(in) :: s
    complex(dp), intent(out) :: value
    type(c_ptr), value :: user
    type(transfer_box) :: box
    box = transfer(user, box)
    value = box%k(s)
  end subroutine

  recursive subroutine call_real_kernel(t, s, value, user) bind(c, name="")
    real(dp), value :: t, s
    real(dp), intent(inout) :: value(*)
    type(c_ptr), value :: user
    type(matrix_box) :: box
    box = transfer(user, box)
    call box%k(t, s, value(1))
  end subroutine

  recursive subroutine call_complex_kernel(t, s, value, user) bind(c, name="")
    real(dp), value :: t, s
    complex(dp), intent(inout) :: value(*)
    type(c_ptr), value :: user
    type(matrix_box) :: box
    box = transfer(user, box)
    call box%k(t, s, value(1))
  end subroutine

  recursive subroutine call_real_convolution(lag, value, user) bind(c, name="")
    real(dp), value :: lag
    real(dp), intent(inout) :: value(*)
    type(c_ptr), value :: user
    type(matrix_box) :: box
    box = transfer(user, box)
    call box%k(lag, value(1))
  end subroutine

  recursive subroutine call_complex_convolution(lag, value, user) bind(c, name="")
    real(dp), value :: lag
    complex(dp), intent(inout) :: value(*)
    type(c_ptr), value :: user
    type(matrix_box) :: box
    box = transfer(user, box)
    call box%k(lag, value(1))
  end subroutine

  ! ---- Options, which are set before the first peek or step ----

  !> Where f is sampled, and through how many points its polynomial passes. Default: Radau, 3.
  recursive integer function vol_set_scheme(op, scheme, points) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: scheme, points
    status = c_set_scheme(op%ptr, to_c_int(scheme), to_c_int(points))
  end function

  !> Whether k is integrated against f, the default, or against df/ds.
  recursive integer function vol_set_integrand(op, integrand) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: integrand
    status = c_set_integrand(op%ptr, to_c_int(integrand))
  end function

  !> How the past is held. Every method gives the same numbers, to the tolerance.
  recursive integer function vol_set_method(op, method) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: method
    status = c_set_method(op%ptr, to_c_int(method))
  end function

  !> The error allowed, relative to max|f| times the integral of |k|. Default: 1e-10.
  recursive integer function vol_set_tolerance(op, tolerance) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: tolerance
    status = c_set_tolerance(op%ptr, tolerance)
  end function

  !> Promises that no step ends after t_end. The kernel is not evaluated past it.
  recursive integer function vol_set_horizon(op, t_end) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: t_end
    status = c_set_horizon(op%ptr, t_end)
  end function

  !> How many threads share the components. Default: 1.
  recursive integer function vol_set_threads(op, threads) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: threads
    status = c_set_threads(op%ptr, to_c_int(threads))
  end function

  !> The smallest step to come, for VOL_METHOD_EXPONENTIALS.
  recursive integer function vol_set_min_step_size(op, h) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: h
    status = c_set_min_step_size(op%ptr, h)
  end function

  !> For experts: the degree of the far field. 0 takes it from the tolerance.
  recursive integer function vol_set_degree(op, degree) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: degree
    status = c_set_degree(op%ptr, to_c_int(degree))
  end function

  !> For experts: the steps in a leaf of the tree. 0 leaves the choice to the library.
  recursive integer function vol_set_leaf_size(op, steps) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: steps
    status = c_set_leaf_size(op%ptr, to_c_int(steps))
  end function

  !> For experts: R, for a contour of 2R+1 points. 0 takes it from the tolerance.
  recursive integer function vol_set_contour_points(op, points) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: points
    status = c_set_contour_points(op%ptr, to_c_int(points))
  end function

  ! ---- Stepping ----

  !> The size of the coming step and those after it. May change at any time.
  recursive integer function vol_set_step_size(op, h) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: h
    status = c_set_step_size(op%ptr, h)
  end function

  recursive integer function set_initial_value(op, f0) result(status)
    type(vol_op), intent(in) :: op
    type(array), intent(in) :: f0
    integer(int64) :: dim
    status = c_dim(op%ptr, dim)
    if (status == VOL_OK) status = check_array("f0", f0, dim, 1_int64)
    if (status == VOL_OK) status = c_set_initial_value(op%ptr, f0%address)
  end function

  recursive integer function step(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    type(array), intent(in) :: f, y
    integer(int64) :: dim
    integer(c_int) :: nodes
    status = c_dim(op%ptr, dim)
    if (status == VOL_OK) status = c_node_count(op%ptr, nodes)
    if (status /= VOL_OK) return
    status = check_array("f", f, dim, int(nodes, int64))
    if (status /= VOL_OK .and. nodes > 1 .and. product(f%extents) == dim) status = refuse( &
      "f has one sample of each component, and this scheme takes several; sample at the times &
      &that vol_nodes gives, or set VOL_SCHEME_GRID")
    if (status == VOL_OK) status = check_array("y", y, dim, int(nodes, int64))
    if (status == VOL_OK) status = c_step(op%ptr, f%address, y%address)
  end function

  recursive integer function peek(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    type(array), intent(in) :: history, weights
    integer(int64) :: dim, order
    integer(c_int) :: nodes, b
    status = c_dim(op%ptr, dim)
    if (status == VOL_OK) status = c_node_count(op%ptr, nodes)
    if (status == VOL_OK) status = c_block_size(op%ptr, b)
    if (status /= VOL_OK) return
    order = b * nodes
    status = check_array("history", history, dim, int(nodes, int64))
    if (status == VOL_OK) status = check_array("weights", weights, order, order)
    if (status == VOL_OK) status = c_peek(op%ptr, history%address, weights%address)
  end function

  recursive integer function set_initial_value_r0(op, f0) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target :: f0
    status = set_initial_value(op, reals(c_loc(f0), shape(f0, int64)))
  end function

  recursive integer function set_initial_value_r1(op, f0) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: f0(:)
    status = set_initial_value(op, reals(c_loc(f0), shape(f0, int64)))
  end function

  recursive integer function set_initial_value_r2(op, f0) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: f0(:, :)
    status = set_initial_value(op, reals(c_loc(f0), shape(f0, int64)))
  end function

  recursive integer function set_initial_value_z0(op, f0) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(in), target :: f0
    status = set_initial_value(op, pairs(c_loc(f0), shape(f0, int64)))
  end function

  recursive integer function set_initial_value_z1(op, f0) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(in), target, contiguous :: f0(:)
    status = set_initial_value(op, pairs(c_loc(f0), shape(f0, int64)))
  end function

  recursive integer function set_initial_value_z2(op, f0) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(in), target, contiguous :: f0(:, :)
    status = set_initial_value(op, pairs(c_loc(f0), shape(f0, int64)))
  end function

  recursive integer function step_r0(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target :: f
    real(dp), intent(inout), target, optional :: y
    type(array) :: y_array
    if (present(y)) y_array = reals(c_loc(y), shape(y, int64))
    status = step(op, reals(c_loc(f), shape(f, int64)), y_array)
  end function

  recursive integer function step_r1(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: f(:)
    real(dp), intent(inout), target, contiguous, optional :: y(:)
    type(array) :: y_array
    if (present(y)) y_array = reals(c_loc(y), shape(y, int64))
    status = step(op, reals(c_loc(f), shape(f, int64)), y_array)
  end function

  recursive integer function step_r2(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: f(:, :)
    real(dp), intent(inout), target, contiguous, optional :: y(:, :)
    type(array) :: y_array
    if (present(y)) y_array = reals(c_loc(y), shape(y, int64))
    status = step(op, reals(c_loc(f), shape(f, int64)), y_array)
  end function

  recursive integer function step_r3(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: f(:, :, :)
    real(dp), intent(inout), target, contiguous, optional :: y(:, :, :)
    type(array) :: y_array
    if (present(y)) y_array = reals(c_loc(y), shape(y, int64))
    status = step(op, reals(c_loc(f), shape(f, int64)), y_array)
  end function

  recursive integer function step_z0(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(in), target :: f
    complex(dp), intent(inout), target, optional :: y
    type(array) :: y_array
    if (present(y)) y_array = pairs(c_loc(y), shape(y, int64))
    status = step(op, pairs(c_loc(f), shape(f, int64)), y_array)
  end function

  recursive integer function step_z1(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(in), target, contiguous :: f(:)
    complex(dp), intent(inout), target, contiguous, optional :: y(:)
    type(array) :: y_array
    if (present(y)) y_array = pairs(c_loc(y), shape(y, int64))
    status = step(op, pairs(c_loc(f), shape(f, int64)), y_array)
  end function

  recursive integer function step_z2(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(in), target, contiguous :: f(:, :)
    complex(dp), intent(inout), target, contiguous, optional :: y(:, :)
    type(array) :: y_array
    if (present(y)) y_array = pairs(c_loc(y), shape(y, int64))
    status = step(op, pairs(c_loc(f), shape(f, int64)), y_array)
  end function

  recursive integer function step_z3(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(in), target, contiguous :: f(:, :, :)
    complex(dp), intent(inout), target, contiguous, optional :: y(:, :, :)
    type(array) :: y_array
    if (present(y)) y_array = pairs(c_loc(y), shape(y, int64))
    status = step(op, pairs(c_loc(f), shape(f, int64)), y_array)
  end function

  recursive integer function peek_r0_r0(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(inout), target :: history
    real(dp), intent(inout), target, optional :: weights
    type(array) :: weights_array
    if (present(weights)) weights_array = reals(c_loc(weights), shape(weights, int64))
    status = peek(op, reals(c_loc(history), shape(history, int64)), weights_array)
  end function

  recursive integer function peek_r1_r0(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(inout), target, contiguous :: history(:)
    real(dp), intent(inout), target :: weights
    status = peek(op, reals(c_loc(history), shape(history, int64)), &
                  reals(c_loc(weights), shape(weights, int64)))
  end function

  recursive integer function peek_r2_r0(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(inout), target, contiguous :: history(:, :)
    real(dp), intent(inout), target :: weights
    status = peek(op, reals(c_loc(history), shape(history, int64)), &
                  reals(c_loc(weights), shape(weights, int64)))
  end function

  recursive integer function peek_r1_r2(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(inout), target, contiguous :: history(:)
    real(dp), intent(inout), target, contiguous, optional :: weights(:, :)
    type(array) :: weights_array
    if (present(weights)) weights_array = reals(c_loc(weights), shape(weights, int64))
    status = peek(op, reals(c_loc(history), shape(history, int64)), weights_array)
  end function

  recursive integer function peek_r2_r2(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(inout), target, contiguous, optional :: history(:, :)
    real(dp), intent(inout), target, contiguous, optional :: weights(:, :)
    type(array) :: history_array, weights_array
    if (present(history)) history_array = reals(c_loc(history), shape(history, int64))
    if (present(weights)) weights_array = reals(c_loc(weights), shape(weights, int64))
    status = peek(op, history_array, weights_array)
  end function

  recursive integer function peek_r3_r2(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(inout), target, contiguous :: history(:, :, :)
    real(dp), intent(inout), target, contiguous, optional :: weights(:, :)
    type(array) :: weights_array
    if (present(weights)) weights_array = reals(c_loc(weights), shape(weights, int64))
    status = peek(op, reals(c_loc(history), shape(history, int64)), weights_array)
  end function

  recursive integer function peek_z0_r2(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(inout), target :: history
    real(dp), intent(inout), target, contiguous, optional :: weights(:, :)
    type(array) :: weights_array
    if (present(weights)) weights_array = reals(c_loc(weights), shape(weights, int64))
    status = peek(op, pairs(c_loc(history), shape(history, int64)), weights_array)
  end function

  recursive integer function peek_z1_r2(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(inout), target, contiguous :: history(:)
    real(dp), intent(inout), target, contiguous, optional :: weights(:, :)
    type(array) :: weights_array
    if (present(weights)) weights_array = reals(c_loc(weights), shape(weights, int64))
    status = peek(op, pairs(c_loc(history), shape(history, int64)), weights_array)
  end function

  recursive integer function peek_z2_r2(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(inout), target, contiguous :: history(:, :)
    real(dp), intent(inout), target, contiguous, optional :: weights(:, :)
    type(array) :: weights_array
    if (present(weights)) weights_array = reals(c_loc(weights), shape(weights, int64))
    status = peek(op, pairs(c_loc(history), shape(history, int64)), weights_array)
  end function

  recursive integer function peek_z3_r2(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(inout), target, contiguous :: history(:, :, :)
    real(dp), intent(inout), target, contiguous, optional :: weights(:, :)
    type(array) :: weights_array
    if (present(weights)) weights_array = reals(c_loc(weights), shape(weights, int64))
    status = peek(op, pairs(c_loc(history), shape(history, int64)), weights_array)
  end function

  ! ---- Questions ----

  !> The end of the last committed step.
  recursive integer function vol_time(op, t) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(inout) :: t
    status = c_time(op%ptr, t)
  end function

  !> How many doubles one sample of f has.
  recursive integer function vol_dim(op, dim) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(inout) :: dim
    integer(int64) :: answer
    status = c_dim(op%ptr, answer)
    if (status == VOL_OK) status = check_count(answer, int(huge(dim), int64))
    if (status == VOL_OK) dim = int(answer)
  end function

  !> How many doubles the kernel couples: 1, m, or 2m if it is complex.
  recursive integer function vol_block_size(op, b) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(inout) :: b
    integer(c_int) :: answer
    status = c_block_size(op%ptr, answer)
    if (status == VOL_OK) b = answer
  end function

  !> How many times a step samples f.
  recursive integer function vol_node_count(op, nodes) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(inout) :: nodes
    integer(c_int) :: answer
    status = c_node_count(op%ptr, answer)
    if (status == VOL_OK) nodes = answer
  end function

  !> Where the coming step samples f.
  recursive integer function vol_nodes(op, times) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(inout), target, contiguous :: times(:)
    integer(c_int) :: nodes
    status = c_node_count(op%ptr, nodes)
    if (status /= VOL_OK) return
    status = check_array("times", reals(c_loc(times), shape(times, int64)), int(nodes, int64), &
                         1_int64)
    if (status == VOL_OK) status = c_nodes(op%ptr, c_loc(times))
  end function

  !> The method in use. Sets the operator up, as a peek does.
  recursive integer function vol_method(op, method) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(inout) :: method
    integer(c_int) :: answer
    status = c_method(op%ptr, answer)
    if (status == VOL_OK) method = answer
  end function

  recursive integer function memory_int64(op, bytes) result(status)
    type(vol_op), intent(in) :: op
    integer(int64), intent(inout) :: bytes
    status = c_memory(op%ptr, bytes)
  end function

  recursive integer function memory_int32(op, bytes) result(status)
    type(vol_op), intent(in) :: op
    integer(int32), intent(inout) :: bytes
    integer(int64) :: answer
    status = c_memory(op%ptr, answer)
    if (status == VOL_OK) status = check_count(answer, int(huge(bytes), int64))
    if (status == VOL_OK) bytes = int(answer, int32)
  end function

  ! ---- Checkpoints ----

  recursive integer function save_size_int64(op, bytes) result(status)
    type(vol_op), intent(in) :: op
    integer(int64), intent(inout) :: bytes
    status = c_save_size(op%ptr, bytes)
  end function

  recursive integer function save_size_int32(op, bytes) result(status)
    type(vol_op), intent(in) :: op
    integer(int32), intent(inout) :: bytes
    integer(int64) :: answer
    status = c_save_size(op%ptr, answer)
    if (status == VOL_OK) status = check_count(answer, int(huge(bytes), int64))
    if (status == VOL_OK) bytes = int(answer, int32)
  end function

  !> Writes a checkpoint into a buffer of at least vol_save_size bytes.
  recursive integer function vol_save(op, buffer) result(status)
    type(vol_op), intent(in) :: op
    integer(int8), intent(inout), target, contiguous :: buffer(:)
    status = c_save(op%ptr, c_loc(buffer), size(buffer, kind=int64))
  end function

  !> Reads a checkpoint into a new handle that has the same dim, kernel and options.
  recursive integer function vol_load(op, buffer) result(status)
    type(vol_op), intent(in) :: op
    integer(int8), intent(in), target, contiguous :: buffer(:)
    status = c_load(op%ptr, c_loc(buffer), size(buffer, kind=int64))
  end function

  ! ---- Components that come and go. With a matrix kernel, a component is a whole vector ----

  !> Drops the last components, or adds some that have no past. dim may be 0.
  recursive integer function vol_resize(op, dim) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: dim
    status = c_resize(op%ptr, int(dim, int64))
  end function

  !> Forgets one component's past.
  recursive integer function vol_clear_component(op, component) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: component
    status = check_component(op, component)
    if (status == VOL_OK) status = c_clear_component(op%ptr, component - 1_int64)
  end function

  !> Gives component `to` the past of component `from`.
  recursive integer function vol_copy_component(op, from, to) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: from, to
    status = check_component(op, from)
    if (status == VOL_OK) status = check_component(op, to)
    if (status == VOL_OK) status = c_copy_component(op%ptr, from - 1_int64, to - 1_int64)
  end function

  !> How many doubles a packed component takes at the present step.
  recursive integer function vol_pack_size(op, doubles) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(inout) :: doubles
    integer(int64) :: answer
    status = c_pack_size(op%ptr, answer)
    if (status == VOL_OK) status = check_count(answer, int(huge(doubles), int64))
    if (status == VOL_OK) doubles = int(answer)
  end function

  !> Writes one component's past into a buffer of at least vol_pack_size doubles.
  recursive integer function vol_pack(op, component, buffer) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: component
    real(dp), intent(inout), target, contiguous :: buffer(:)
    status = check_component(op, component)
    if (status /= VOL_OK) return
    status = c_pack(op%ptr, component - 1_int64, c_loc(buffer), size(buffer, kind=int64))
  end function

  !> Reads a past that was packed by a handle that has taken the same steps.
  recursive integer function vol_unpack(op, component, buffer) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: component
    real(dp), intent(in), target, contiguous :: buffer(:)
    status = check_component(op, component)
    if (status /= VOL_OK) return
    status = c_unpack(op%ptr, component - 1_int64, c_loc(buffer), size(buffer, kind=int64))
  end function

  ! ---- The solver ----

  !> A new solver for dim unknowns from the time t0.
  recursive integer function vol_solver_create(equation, dim, t0, solver) result(status)
    integer, intent(in) :: equation, dim
    real(dp), intent(in) :: t0
    type(vol_solver), intent(inout) :: solver
    status = c_solver_create(to_c_int(equation), int(dim, int64), t0, solver%ptr)
  end function

  !> Frees the solver and empties the handle. An empty handle is allowed.
  recursive subroutine vol_solver_destroy(solver)
    type(vol_solver), intent(inout) :: solver
    call c_solver_destroy(solver%ptr)
    solver%ptr = c_null_ptr
  end subroutine

  recursive integer(c_int) function call_field(t, y, out, user) bind(c, name="")
    real(dp), value :: t
    real(dp), intent(in) :: y(*)
    real(dp), intent(inout) :: out(*)
    type(c_ptr), value :: user
    type(field_box) :: box
    procedure(vol_field_fn), pointer :: f
    box = transfer(user, box)
    f => box%f
    call_field = to_c_int(f(t, y, out))
  end function

  recursive integer(c_int) function call_mass(t, out, user) bind(c, name="")
    real(dp), value :: t
    real(dp), intent(inout) :: out(*)
    type(c_ptr), value :: user
    type(mass_box) :: box
    procedure(mass_fn), pointer :: m
    box = transfer(user, box)
    m => box%m
    call_mass = to_c_int(m(t, out))
  end function

  recursive integer function check_unknowns(solver, name, length) result(status)
    type(vol_solver), intent(in) :: solver
    character(*), intent(in) :: name
    integer(int64), intent(in) :: length
    integer(int64) :: dim
    status = c_solver_dim(solver%ptr, dim)
    if (status == VOL_OK) status = check_length("size("//name//")", length, dim)
  end function

  recursive integer function solver_set_source_fn(solver, g) result(status)
    type(vol_solver), intent(in) :: solver
    procedure(vol_field_fn) :: g
    type(c_funptr) :: caller
    caller = c_funloc(call_field)
    status = solver_set_source_fn_c(solver, caller, &
                                    transfer(field_box(g), c_null_ptr))
  end function

  recursive integer function solver_set_source_fn_c(solver, g, user) result(status)
    type(vol_solver), intent(in) :: solver
    type(c_funptr), intent(in) :: g
    type(c_ptr), intent(in) :: user
    status = c_solver_set_source_fn(solver%ptr, g, user)
  end function

  recursive integer function solver_add_memory(solver, kernel, f) result(status)
    type(vol_solver), intent(in) :: solver
    type(vol_op), intent(in) :: kernel
    procedure(vol_field_fn) :: f
    type(c_funptr) :: caller
    caller = c_funloc(call_field)
    status = solver_add_memory_c(solver, kernel, caller, &
                                 transfer(field_box(f), c_null_ptr))
  end function

  recursive integer function solver_add_memory_c(solver, kernel, f, user) result(status)
    type(vol_solver), intent(in) :: solver
    type(vol_op), intent(in) :: kernel
    type(c_funptr), intent(in) :: f
    type(c_ptr), intent(in) :: user
    status = c_solver_add_memory(solver%ptr, kernel%ptr, f, user)
  end function

  recursive integer function solver_add_partial_memory(solver, kernel, components, f) &
    result(status)
    type(vol_solver), intent(in) :: solver
    type(vol_op), intent(in) :: kernel
    integer, intent(in) :: components(:)
    procedure(vol_field_fn) :: f
    type(c_funptr) :: caller
    caller = c_funloc(call_field)
    status = solver_add_partial_memory_c(solver, kernel, components, caller, &
                                         transfer(field_box(f), c_null_ptr))
  end function

  recursive integer function solver_add_partial_memory_c(solver, kernel, components, f, user) &
    result(status)
    type(vol_solver), intent(in) :: solver
    type(vol_op), intent(in) :: kernel
    integer, intent(in) :: components(:)
    type(c_funptr), intent(in) :: f
    type(c_ptr), intent(in) :: user
    integer(c_int64_t), allocatable, target :: from_zero(:)
    allocate (from_zero(size(components)), stat=status)
    if (status /= 0) then
      status = vol_set_last_error("out of memory; free some and repeat the call")
      status = VOL_ERR_MEMORY
      return
    end if
    from_zero(:) = components - 1_int64
    status = c_solver_add_partial_memory(solver%ptr, kernel%ptr, size(components, kind=int64), &
                                         c_loc(from_zero), f, user)
  end function

  recursive integer function solver_set_source_jacobian_fn(solver, jacobian) result(status)
    type(vol_solver), intent(in) :: solver
    integer, external :: jacobian
    type(any_box) :: box
    type(c_funptr) :: caller
    caller = c_funloc(call_field)
    box%f => jacobian
    status = solver_set_source_jacobian_fn_c(solver, caller, &
                                             transfer(box, c_null_ptr))
  end function

  recursive integer function solver_set_source_jacobian_fn_c(solver, jacobian, user) result(status)
    type(vol_solver), intent(in) :: solver
    type(c_funptr), intent(in) :: jacobian
    type(c_ptr), intent(in) :: user
    status = c_solver_set_source_jacobian_fn(solver%ptr, jacobian, user)
  end function

  recursive integer function solver_set_memory_jacobian_fn(solver, memory, jacobian) result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(in) :: memory
    integer, external :: jacobian
    type(any_box) :: box
    type(c_funptr) :: caller
    caller = c_funloc(call_field)
    box%f => jacobian
    status = solver_set_memory_jacobian_fn_c(solver, memory, caller, &
                                             transfer(box, c_null_ptr))
  end function

  recursive integer function solver_set_memory_jacobian_fn_c(solver, memory, jacobian, user) &
    result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(in) :: memory
    type(c_funptr), intent(in) :: jacobian
    type(c_ptr), intent(in) :: user
    status = c_solver_set_memory_jacobian_fn(solver%ptr, memory - 1_int64, jacobian, user)
  end function

  recursive integer function solver_set_mass_fn(solver, m) result(status)
    type(vol_solver), intent(in) :: solver
    integer, external :: m
    type(any_box) :: box
    type(c_funptr) :: caller
    caller = c_funloc(call_mass)
    box%f => m
    status = solver_set_mass_fn_c(solver, caller, &
                                  transfer(box, c_null_ptr))
  end function

  recursive integer function solver_set_mass_fn_c(solver, m, user) result(status)
    type(vol_solver), intent(in) :: solver
    type(c_funptr), intent(in) :: m
    type(c_ptr), intent(in) :: user
    status = c_solver_set_mass_fn(solver%ptr, m, user)
  end function

  !> Declares the diagonals below and above the main one, in Jacobians and the mass matrix.
  recursive integer function vol_solver_set_band(solver, lower, upper) result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(in) :: lower, upper
    status = c_solver_set_band(solver%ptr, int(lower, int64), int(upper, int64))
  end function

  !> y(t0) for a differential equation; the first guess for an integral equation.
  recursive integer function vol_solver_set_initial_value(solver, y0) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in), target, contiguous :: y0(:)
    status = check_unknowns(solver, "y0", size(y0, kind=int64))
    if (status == VOL_OK) status = c_solver_set_initial_value(solver%ptr, c_loc(y0))
  end function

  !> y'(t0), which counts for Caputo orders above 1. Default: 0.
  recursive integer function vol_solver_set_initial_slope(solver, slopes) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in), target, contiguous :: slopes(:)
    status = check_unknowns(solver, "slopes", size(slopes, kind=int64))
    if (status == VOL_OK) status = c_solver_set_initial_slope(solver%ptr, c_loc(slopes))
  end function

  !> Each component's Caputo order, above 0 and below 2.
  recursive integer function vol_solver_set_orders(solver, orders) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in), target, contiguous :: orders(:)
    status = check_unknowns(solver, "orders", size(orders, kind=int64))
    if (status == VOL_OK) status = c_solver_set_orders(solver%ptr, c_loc(orders))
  end function

  !> Holds each step's error below absolute + relative |y|. Defaults: 1e-8 and 1e-10.
  recursive integer function vol_solver_set_tolerances(solver, relative, absolute) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in) :: relative, absolute
    status = c_solver_set_tolerances(solver%ptr, relative, absolute)
  end function

  !> An absolute tolerance for each component.
  recursive integer function vol_solver_set_absolute_tolerances(solver, absolute) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in), target, contiguous :: absolute(:)
    status = check_unknowns(solver, "absolute", size(absolute, kind=int64))
    if (status == VOL_OK) status = c_solver_set_absolute_tolerances(solver%ptr, c_loc(absolute))
  end function

  !> The scheme. Default: Radau with 4, 5 or 7 nodes, as the tolerance asks.
  recursive integer function vol_solver_set_scheme(solver, scheme, points) result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(in) :: scheme, points
    status = c_solver_set_scheme(solver%ptr, to_c_int(scheme), to_c_int(points))
  end function

  !> Takes steps of size h, without error control.
  recursive integer function vol_solver_set_fixed_step(solver, h) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in) :: h
    status = c_solver_set_fixed_step(solver%ptr, h)
  end function

  !> The size that the first step is tried with.
  recursive integer function vol_solver_set_first_step(solver, h) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in) :: h
    status = c_solver_set_first_step(solver%ptr, h)
  end function

  !> Bounds the chosen steps.
  recursive integer function vol_solver_set_step_limits(solver, shortest, longest) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in) :: shortest, longest
    status = c_solver_set_step_limits(solver%ptr, shortest, longest)
  end function

  !> Limits the steps of one call.
  recursive integer function vol_solver_set_max_steps(solver, steps) result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(in) :: steps
    status = c_solver_set_max_steps(solver%ptr, int(steps, int64))
  end function

  !> Makes a step end at t, where the solution has a kink or a callback jumps.
  recursive integer function vol_solver_add_stop_time(solver, t) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in) :: t
    status = c_solver_add_stop_time(solver%ptr, t)
  end function

  !> No step ends after t_end, and no callback is asked about a later time.
  recursive integer function vol_solver_set_horizon(solver, t_end) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in) :: t_end
    status = c_solver_set_horizon(solver%ptr, t_end)
  end function

  !> Steps on as far as needed and writes y(t). Call again with a later t.
  recursive integer function vol_solver_advance(solver, t, y) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in) :: t
    real(dp), intent(inout), target, contiguous :: y(:)
    status = check_unknowns(solver, "y", size(y, kind=int64))
    if (status == VOL_OK) status = c_solver_advance(solver%ptr, t, c_loc(y))
  end function

  !> Takes one step, and writes the time and the solution at its end.
  recursive integer function vol_solver_step(solver, t, y) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(inout) :: t
    real(dp), intent(inout), target, contiguous :: y(:)
    status = check_unknowns(solver, "y", size(y, kind=int64))
    if (status == VOL_OK) status = c_solver_step(solver%ptr, t, c_loc(y))
  end function

  !> The end of the last step.
  recursive integer function vol_solver_time(solver, t) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(inout) :: t
    status = c_solver_time(solver%ptr, t)
  end function

  !> The number of unknowns.
  recursive integer function vol_solver_dim(solver, dim) result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(inout) :: dim
    integer(int64) :: answer
    status = c_solver_dim(solver%ptr, answer)
    if (status == VOL_OK) dim = int(answer)
  end function

  recursive integer function solver_count_int64(solver, what, count) result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(in) :: what
    integer(int64), intent(inout) :: count
    status = c_solver_count(solver%ptr, to_c_int(what), count)
  end function

  recursive integer function solver_count_int32(solver, what, count) result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(in) :: what
    integer(int32), intent(inout) :: count
    integer(int64) :: answer
    status = c_solver_count(solver%ptr, to_c_int(what), answer)
    if (status == VOL_OK) status = check_count(answer, int(huge(count), int64))
    if (status == VOL_OK) count = int(answer, int32)
  end function

  recursive integer function solver_memory_int64(solver, bytes) result(status)
    type(vol_solver), intent(in) :: solver
    integer(int64), intent(inout) :: bytes
    status = c_solver_memory(solver%ptr, bytes)
  end function

  recursive integer function solver_memory_int32(solver, bytes) result(status)
    type(vol_solver), intent(in) :: solver
    integer(int32), intent(inout) :: bytes
    integer(int64) :: answer
    status = c_solver_memory(solver%ptr, answer)
    if (status == VOL_OK) status = check_count(answer, int(huge(bytes), int64))
    if (status == VOL_OK) bytes = int(answer, int32)
  end function

  recursive integer function solver_save_size_int64(solver, bytes) result(status)
    type(vol_solver), intent(in) :: solver
    integer(int64), intent(inout) :: bytes
    status = c_solver_save_size(solver%ptr, bytes)
  end function

  recursive integer function solver_save_size_int32(solver, bytes) result(status)
    type(vol_solver), intent(in) :: solver
    integer(int32), intent(inout) :: bytes
    integer(int64) :: answer
    status = c_solver_save_size(solver%ptr, answer)
    if (status == VOL_OK) status = check_count(answer, int(huge(bytes), int64))
    if (status == VOL_OK) bytes = int(answer, int32)
  end function

  !> Writes a checkpoint into a buffer of at least vol_solver_save_size bytes.
  recursive integer function vol_solver_save(solver, buffer) result(status)
    type(vol_solver), intent(in) :: solver
    integer(int8), intent(inout), target, contiguous :: buffer(:)
    status = c_solver_save(solver%ptr, c_loc(buffer), size(buffer, kind=int64))
  end function

  !> Reads a checkpoint into a solver that has the same equation and options.
  recursive integer function vol_solver_load(solver, buffer) result(status)
    type(vol_solver), intent(in) :: solver
    integer(int8), intent(in), target, contiguous :: buffer(:)
    status = c_solver_load(solver%ptr, c_loc(buffer), size(buffer, kind=int64))
  end function

end module
