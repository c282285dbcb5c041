! Generated from fortran/volterra.fypp and volterra.h; do not edit.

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

  public :: vol_version
  public :: vol_status_string
  public :: vol_last_error
  public :: vol_set_last_error
  public :: vol_create
  public :: vol_destroy
  public :: vol_clone
  public :: vol_reset
  public :: vol_set_step_size
  public :: vol_time
  public :: vol_dim
  public :: vol_block_size
  public :: vol_node_count
  public :: vol_nodes
  public :: vol_peek
  public :: vol_peek_at
  public :: vol_step
  public :: vol_jump
  public :: vol_set_kernel_fn
  public :: vol_set_singular_kernel_fn
  public :: vol_set_ageing_kernel_fn
  public :: vol_set_convolution_fn
  public :: vol_set_transfer_fn
  public :: vol_set_sector
  public :: vol_set_power_kernel
  public :: vol_set_kernel_table
  public :: vol_set_kernel_weights
  public :: vol_set_prony_kernel
  public :: vol_set_matrix_kernel_fn
  public :: vol_set_matrix_convolution_fn
  public :: vol_set_matrix_kernel_table
  public :: vol_fit_kernel
  public :: vol_fit_spectrum
  public :: vol_passivity
  public :: vol_set_scheme
  public :: vol_set_integrand
  public :: vol_set_initial_value
  public :: vol_set_method
  public :: vol_method
  public :: vol_set_tolerance
  public :: vol_set_horizon
  public :: vol_set_threads
  public :: vol_set_min_step_size
  public :: vol_set_degree
  public :: vol_set_leaf_size
  public :: vol_set_contour_points
  public :: vol_save_size
  public :: vol_save
  public :: vol_load
  public :: vol_memory
  public :: vol_resize
  public :: vol_clear_component
  public :: vol_copy_component
  public :: vol_pack_size
  public :: vol_pack
  public :: vol_unpack
  public :: vol_set_modal_kernel
  public :: vol_model_create
  public :: vol_model_once
  public :: vol_model_destroy
  public :: vol_model_state_size
  public :: vol_model_step
  public :: vol_model_shape
  public :: vol_model_terms
  public :: vol_solver_create
  public :: vol_solver_destroy
  public :: vol_solver_set_source_fn
  public :: vol_solver_add_memory
  public :: vol_solver_add_partial_memory
  public :: vol_solver_set_source_jacobian_fn
  public :: vol_solver_set_memory_jacobian_fn
  public :: vol_solver_set_mass_fn
  public :: vol_solver_set_band
  public :: vol_solver_set_sparsity
  public :: vol_solver_set_delays
  public :: vol_solver_set_prehistory_fn
  public :: vol_solver_set_event_fn
  public :: vol_solver_set_initial_value
  public :: vol_solver_set_initial_slope
  public :: vol_solver_set_orders
  public :: vol_solver_set_tolerances
  public :: vol_solver_set_absolute_tolerances
  public :: vol_solver_set_scheme
  public :: vol_solver_set_fixed_step
  public :: vol_solver_set_first_step
  public :: vol_solver_set_step_limits
  public :: vol_solver_set_max_steps
  public :: vol_solver_add_stop_time
  public :: vol_solver_set_horizon
  public :: vol_solver_advance
  public :: vol_solver_advance_to_event
  public :: vol_solver_jump
  public :: vol_solver_step
  public :: vol_solver_time
  public :: vol_solver_dim
  public :: vol_solver_count
  public :: vol_solver_memory
  public :: vol_solver_save_size
  public :: vol_solver_save
  public :: vol_solver_load

  integer, parameter :: dp = c_double

  !> The largest dim.
  integer, parameter, public :: VOL_MAX_DIM = 2000000000
  !> Straight lines between a table's rows.
  integer, parameter, public :: VOL_TABLE_LINEAR = 0
  !> The not-a-knot cubic spline through a table's rows.
  integer, parameter, public :: VOL_TABLE_CUBIC = 1
  !> Add this to interpolate against log(lag).
  integer, parameter, public :: VOL_TABLE_LOG_LAG = 16
  !> Add this to keep the last row's value for ever.
  integer, parameter, public :: VOL_TABLE_HOLD_LAST = 32
  !> A matrix kernel with real entries.
  integer, parameter, public :: VOL_REAL = 0
  !> A matrix kernel with complex entries, each a pair {re, im}.
  integer, parameter, public :: VOL_COMPLEX = 1
  !> The most rows of a table, and the most discrete weights.
  integer, parameter, public :: VOL_MAX_TABLE_ROWS = 100000000
  !> The most rows of a matrix kernel.
  integer, parameter, public :: VOL_MAX_MATRIX_SIZE = 64
  !> A scalar sum of exponentials with no negative weight. The misfit is relative to each row.
  integer, parameter, public :: VOL_FIT_RELAXING = 0
  !> Damped modes that all entries share. The misfit of entry (i,j) is relative to sqrt(max|k_ii|
  !> max|k_jj|).
  integer, parameter, public :: VOL_FIT_RINGING = 1
  !> The most rows of a fit. Nor may its rows have more than 10^7 entries in all.
  integer, parameter, public :: VOL_MAX_FIT_ROWS = 1000000
  !> Collocation at 1 to 7 Radau IIA nodes a step.
  integer, parameter, public :: VOL_SCHEME_RADAU = 0
  !> Lubich's convolution quadrature on 1 to 3 Radau IIA nodes, for a kernel with a Laplace
  !> transform, at constant steps.
  integer, parameter, public :: VOL_SCHEME_RADAU_CQ = 1
  !> One sample a step, at its end, and a polynomial through 1, 2 or 3 of them.
  integer, parameter, public :: VOL_SCHEME_GRID = 2
  !> Integrate k against f.
  integer, parameter, public :: VOL_INTEGRAND_VALUE = 0
  !> Integrate k against df/ds, as in a Caputo derivative, a relaxation modulus or a step
  !> response.
  integer, parameter, public :: VOL_INTEGRAND_DERIVATIVE = 1
  !> The library chooses among the tree, the FFT and exponentials.
  integer, parameter, public :: VOL_METHOD_AUTO = 0
  !> The plain O(N^2) sum, to check against.
  integer, parameter, public :: VOL_METHOD_DIRECT = 1
  !> The H^2 algorithm: O(N) time and O(log N) memory.
  integer, parameter, public :: VOL_METHOD_TREE = 2
  !> Any kernel k(t-s) at constant steps: O(N log^2 N) time and O(N) memory.
  integer, parameter, public :: VOL_METHOD_FFT = 3
  !> A fitted sum of exponentials: O(N) time and a small state of fixed size. It needs a horizon,
  !> unless the kernel is a Prony series.
  integer, parameter, public :: VOL_METHOD_EXPONENTIALS = 4
  !> The most threads of one handle.
  integer, parameter, public :: VOL_MAX_THREADS = 1024
  !> The solver's equation is: left side = g(t,y) + sum over j of the integral of k_j(t,s)
  !> f_j(s,y(s)). Here the left side is y.
  integer, parameter, public :: VOL_EQ_SECOND_KIND = 0
  !> The left side is 0.
  integer, parameter, public :: VOL_EQ_FIRST_KIND = 1
  !> The left side is M(t) y', with M the identity unless it is set.
  integer, parameter, public :: VOL_EQ_INTEGRO_DIFFERENTIAL = 2
  !> The left side is the Caputo derivative of y, with an order for each component.
  integer, parameter, public :: VOL_EQ_CAPUTO = 3
  !> Accepted steps.
  integer, parameter, public :: VOL_COUNT_STEPS = 0
  !> Steps that were tried again with another size.
  integer, parameter, public :: VOL_COUNT_REJECTIONS = 1
  !> Calls of the source and the integrands, those for finite differences included.
  integer, parameter, public :: VOL_COUNT_CALLBACKS = 2
  !> Points at which the Jacobians were formed.
  integer, parameter, public :: VOL_COUNT_JACOBIANS = 3
  !> LU factorisations.
  integer, parameter, public :: VOL_COUNT_FACTORISATIONS = 4
  !> Success.
  integer, parameter, public :: VOL_OK = 0
  !> An argument is null, out of range or not finite.
  integer, parameter, public :: VOL_ERR_ARGUMENT = -1
  !> A call came out of order.
  integer, parameter, public :: VOL_ERR_STATE = -2
  !> Memory ran out.
  integer, parameter, public :: VOL_ERR_MEMORY = -3
  !> A callback failed or gave a value that is not finite.
  integer, parameter, public :: VOL_ERR_CALLBACK = -4
  !> The tolerance cannot be met for this kernel.
  integer, parameter, public :: VOL_ERR_ACCURACY = -5
  !> The solver cannot get past the current time.
  integer, parameter, public :: VOL_ERR_CONVERGENCE = -6
  !> A checkpoint is damaged, of a newer format, or of another problem.
  integer, parameter, public :: VOL_ERR_CHECKPOINT = -7
  !> The options do not combine.
  integer, parameter, public :: VOL_ERR_UNSUPPORTED = -8
  !> A fault in this library was caught.
  integer, parameter, public :: VOL_ERR_INTERNAL = -9

  !> An operator: one kernel, applied to dim numbers. Assignment copies only the handle.
  type, public :: vol_op
    type(c_ptr) :: ptr = c_null_ptr !< The `vol_op *` of the C interface.
  end type
  !> A solver of one system of equations. Assignment copies only the handle.
  type, public :: vol_solver
    type(c_ptr) :: ptr = c_null_ptr !< The `vol_solver *` of the C interface.
  end type
  !> A kernel as a finite sum of damped modes, with an integrand, for hosts that keep each point's
  !> state themselves. It never changes, so any number of threads may use it at once. Assignment
  !> copies only the handle.
  type, public :: vol_model
    type(c_ptr) :: ptr = c_null_ptr !< The `vol_model *` of the C interface.
  end type

  ! A Fortran callback travels inside C's `user` pointer: TRANSFER turns a box that holds nothing
  ! but the procedure pointer into a c_ptr and back. So there is nothing to allocate or to outlive.
  ! The address of each caller goes through a variable: gfortran's optimiser drops a private
  ! procedure whose C_FUNLOC is only passed as an argument.
  type :: subroutine_box
    procedure(), pointer, nopass :: callback
  end type
  ! Holds a function whose arrays may have any rank, and is read as the box of its kind.
  type :: function_box
    procedure(integer), pointer, nopass :: callback
  end type

  ! The shape of a caller's array of any rank, with its extents counted in doubles.
  integer, parameter :: absent = -1
  type :: layout
    integer :: rank = absent
    integer(int64) :: extents(3) = 1
  end type

  abstract interface
    !> k(t,s). Called with t0 <= s <= t.
    real(dp) function vol_kernel_fn(t, s)
      import
      real(dp), intent(in) :: t
      real(dp), intent(in) :: s
    end function
  end interface
  public :: vol_kernel_fn
  type :: kernel_fn_box
    procedure(vol_kernel_fn), pointer, nopass :: callback
  end type

  abstract interface
    !> A kernel that ages. Called with the source time s >= t0 and lag = t - s > 0.
    real(dp) function vol_ageing_fn(s, lag)
      import
      real(dp), intent(in) :: s
      real(dp), intent(in) :: lag
    end function
  end interface
  public :: vol_ageing_fn
  type :: ageing_fn_box
    procedure(vol_ageing_fn), pointer, nopass :: callback
  end type

  abstract interface
    !> k(t-s). Called with lag > 0.
    real(dp) function vol_convolution_fn(lag)
      import
      real(dp), intent(in) :: lag
    end function
  end interface
  public :: vol_convolution_fn
  type :: convolution_fn_box
    procedure(vol_convolution_fn), pointer, nopass :: callback
  end type

  abstract interface
    !> The Laplace transform of a real k(t-s).
    complex(dp) function vol_transfer_fn(s)
      import
      complex(dp), intent(in) :: s
    end function
  end interface
  public :: vol_transfer_fn
  type :: transfer_fn_box
    procedure(vol_transfer_fn), pointer, nopass :: callback
  end type

  abstract interface
    !> Sets the kernel, the integrand and the tolerance for this key, and returns VOL_OK.
    integer function vol_describe_fn(key, kernel)
      import
      real(dp), intent(in) :: key(*)
      type(vol_op), intent(in) :: kernel
    end function
  end interface
  public :: vol_describe_fn
  type :: describe_fn_box
    procedure(vol_describe_fn), pointer, nopass :: callback
  end type

  abstract interface
    !> Writes dim doubles, or a Jacobian, to `out`, which starts as zeros. Returns 0, a positive
    !> value for "try a smaller step", or a negative one for "stop". An output that is not finite
    !> also asks for a smaller step.
    integer function vol_field_fn(t, y, out)
      import
      real(dp), intent(in) :: t
      real(dp), intent(in) :: y(*)
      real(dp), intent(inout) :: out(*)
    end function
  end interface
  public :: vol_field_fn
  type :: field_fn_box
    procedure(vol_field_fn), pointer, nopass :: callback
  end type

  abstract interface
    !> Writes the mass matrix at t, laid out as a Jacobian is. Returns as vol_field_fn does.
    integer function vol_mass_fn(t, out)
      import
      real(dp), intent(in) :: t
      real(dp), intent(inout) :: out(*)
    end function
  end interface
  type :: mass_fn_box
    procedure(vol_mass_fn), pointer, nopass :: callback
  end type

  abstract interface
    !> Writes the solution at a time before t0 to `y`, dim doubles. Returns as vol_field_fn does.
    integer function vol_prehistory_fn(t, y)
      import
      real(dp), intent(in) :: t
      real(dp), intent(inout) :: y(*)
    end function
  end interface
  public :: vol_prehistory_fn
  type :: prehistory_fn_box
    procedure(vol_prehistory_fn), pointer, nopass :: callback
  end type

  !> vol_set_initial_value(op, f0): f(t0), dim numbers.
  interface vol_set_initial_value
    module procedure set_initial_value_r0
    module procedure set_initial_value_r1
    module procedure set_initial_value_r2
    module procedure set_initial_value_z0
    module procedure set_initial_value_z1
    module procedure set_initial_value_z2
  end interface
  !> vol_jump(op, f [, y]): f jumps to these dim numbers now, in no time.
  interface vol_jump
    module procedure jump_r0
    module procedure jump_r1
    module procedure jump_r2
    module procedure jump_z0
    module procedure jump_z1
    module procedure jump_z2
  end interface
  !> vol_step(op, f [, y]): commits the coming step with the samples f(dim, nodes).
  interface vol_step
    module procedure step_r0
    module procedure step_r1
    module procedure step_r2
    module procedure step_r3
    module procedure step_z0
    module procedure step_z1
    module procedure step_z2
    module procedure step_z3
  end interface
  !> vol_peek(op [, history] [, weights]): the coming step, not committed, as
  !> y(c,i) = history(c,i) + sum over j of weights(i,j) f(c,j). A single weight may be a scalar.
  interface vol_peek
    module procedure peek_r0_r0
    module procedure peek_r1_r0
    module procedure peek_r2_r0
    module procedure peek_r1_r2
    module procedure peek_r2_r2
    module procedure peek_r3_r2
    module procedure peek_z0_r2
    module procedure peek_z1_r2
    module procedure peek_z2_r2
    module procedure peek_z3_r2
  end interface
  !> vol_peek_at(op, t [, history] [, weights]): vol_peek for a step that would end at the time t,
  !> which may be the end of the last step. The step size stays as it is.
  interface vol_peek_at
    module procedure peek_at_r0_r0
    module procedure peek_at_r1_r0
    module procedure peek_at_r2_r0
    module procedure peek_at_r1_r2
    module procedure peek_at_r2_r2
    module procedure peek_at_r3_r2
    module procedure peek_at_z0_r2
    module procedure peek_at_z1_r2
    module procedure peek_at_z2_r2
    module procedure peek_at_z3_r2
  end interface
  !> Gives the bytes that the operator holds.
  interface vol_memory
    module procedure memory_int32
    module procedure memory_int64
  end interface
  !> Gives the bytes that vol_save needs now.
  interface vol_save_size
    module procedure save_size_int32
    module procedure save_size_int64
  end interface
  !> Sets a bounded kernel k(t,s).
  interface vol_set_kernel_fn
    module procedure set_kernel_fn
    module procedure set_kernel_fn_c
  end interface
  !> Sets the kernel (t-s)^(alpha-1) * factor(t,s), with alpha > 0 and a smooth factor.
  interface vol_set_singular_kernel_fn
    module procedure set_singular_kernel_fn
    module procedure set_singular_kernel_fn_c
  end interface
  !> Sets a kernel k(s, lag) that ages, such as the creep of concrete.
  interface vol_set_ageing_kernel_fn
    module procedure set_ageing_kernel_fn
    module procedure set_ageing_kernel_fn_c
  end interface
  !> Sets a kernel k(t-s).
  interface vol_set_convolution_fn
    module procedure set_convolution_fn
    module procedure set_convolution_fn_c
  end interface
  !> Sets the real kernel k(t-s) that has this Laplace transform.
  interface vol_set_transfer_fn
    module procedure set_transfer_fn
    module procedure set_transfer_fn_c
  end interface
  !> `subroutine k(t, s, value)` fills value(m, m), which is real or complex as `field` says.
  !> Declare it with that explicit shape, never as value(:, :).
  interface vol_set_matrix_kernel_fn
    module procedure set_matrix_kernel_fn
    module procedure set_matrix_kernel_fn_c
  end interface
  !> `subroutine k(lag, value)` fills value(m, m), which is real or complex as `field` says.
  !> Declare it with that explicit shape, never as value(:, :).
  interface vol_set_matrix_convolution_fn
    module procedure set_matrix_convolution_fn
    module procedure set_matrix_convolution_fn_c
  end interface
  !> vol_set_matrix_kernel_table(op, lags, values, interpolation): real or complex values(m, m, n).
  interface vol_set_matrix_kernel_table
    module procedure set_matrix_kernel_table_r
    module procedure set_matrix_kernel_table_z
  end interface
  !> vol_fit_kernel(op, shape, lags, values, wanted [, misfit]): values(n) or values(m, m, n).
  interface vol_fit_kernel
    module procedure fit_kernel_r1
    module procedure fit_kernel_r3
  end interface
  !> vol_fit_spectrum(op, shape, omegas, real [, imaginary], wanted [, misfit]), shaped as above.
  interface vol_fit_spectrum
    module procedure fit_spectrum_r1
    module procedure fit_spectrum_r3
  end interface
  !> vol_set_modal_kernel(op, rates [, frequencies], cosines [, sines]): a sum of damped modes. The
  !> weights are cosines(n) for a scalar kernel, or cosines(m, m, n).
  interface vol_set_modal_kernel
    module procedure set_modal_kernel_r1
    module procedure set_modal_kernel_r3
  end interface
  !> vol_model_terms(model, rates [, frequencies], cosines [, sines]): writes the model's terms, into
  !> arrays of the sizes that vol_model_shape gives.
  interface vol_model_terms
    module procedure model_terms_r1
    module procedure model_terms_r3
  end interface
  !> vol_model_once(key, shortest, span, model, describe): the model for a key, such as a material's
  !> constants. The first call makes it, however many threads call at once.
  interface vol_model_once
    module procedure model_once
    module procedure model_once_c
  end interface
  !> vol_model_step(model, h, f_old, f_new, state_old [, state_new] [, y] [, weight]): one step of a
  !> point. The states may be the same array, and may be longer than vol_model_state_size says.
  interface vol_model_step
    module procedure model_step_r0_r0
    module procedure model_step_r1_r0
    module procedure model_step_r1_r2
  end interface
  !> Sets g(t,y).
  interface vol_solver_set_source_fn
    module procedure solver_set_source_fn
    module procedure solver_set_source_fn_c
  end interface
  !> Adds one integral.
  interface vol_solver_add_memory
    module procedure solver_add_memory
    module procedure solver_add_memory_c
  end interface
  !> As vol_solver_add_memory, for the equations in `components` alone.
  interface vol_solver_add_partial_memory
    module procedure solver_add_partial_memory
    module procedure solver_add_partial_memory_c
  end interface
  !> `integer function jacobian(t, y, out)` fills out(dim, dim), or out(lower + upper + 1, dim) with
  !> a band, or follows the rows of a sparsity pattern. Never declare its arrays as out(:, :).
  interface vol_solver_set_source_jacobian_fn
    module procedure solver_set_source_jacobian_fn
    module procedure solver_set_source_jacobian_fn_c
  end interface
  !> As vol_solver_set_source_jacobian_fn, for the f of a memory.
  interface vol_solver_set_memory_jacobian_fn
    module procedure solver_set_memory_jacobian_fn
    module procedure solver_set_memory_jacobian_fn_c
  end interface
  !> `integer function m(t, out)` fills the mass matrix, which is laid out as a Jacobian is.
  interface vol_solver_set_mass_fn
    module procedure solver_set_mass_fn
    module procedure solver_set_mass_fn_c
  end interface
  !> Sets the solution before t0.
  interface vol_solver_set_prehistory_fn
    module procedure solver_set_prehistory_fn
    module procedure solver_set_prehistory_fn_c
  end interface
  !> Sets the event functions.
  interface vol_solver_set_event_fn
    module procedure solver_set_event_fn
    module procedure solver_set_event_fn_c
  end interface
  !> Gives one of the VOL_COUNT_ counts since t0.
  interface vol_solver_count
    module procedure solver_count_int32
    module procedure solver_count_int64
  end interface
  !> Gives the bytes that the solver holds.
  interface vol_solver_memory
    module procedure solver_memory_int32
    module procedure solver_memory_int64
  end interface
  !> Gives the bytes that vol_solver_save needs now.
  interface vol_solver_save_size
    module procedure solver_save_size_int32
    module procedure solver_save_size_int64
  end interface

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
    integer(c_int) function c_create(dim, t0, h, op) bind(c, name="vol_create")
      import
      integer(c_int64_t), value :: dim
      real(c_double), value :: t0
      real(c_double), value :: h
      type(c_ptr), intent(inout) :: op
    end function
    subroutine c_destroy(op) bind(c, name="vol_destroy")
      import
      type(c_ptr), value :: op
    end subroutine
    integer(c_int) function c_clone(op, copy) bind(c, name="vol_clone")
      import
      type(c_ptr), value :: op
      type(c_ptr), intent(inout) :: copy
    end function
    integer(c_int) function c_reset(op) bind(c, name="vol_reset")
      import
      type(c_ptr), value :: op
    end function
    integer(c_int) function c_set_step_size(op, h) bind(c, name="vol_set_step_size")
      import
      type(c_ptr), value :: op
      real(c_double), value :: h
    end function
    integer(c_int) function c_time(op, t) bind(c, name="vol_time")
      import
      type(c_ptr), value :: op
      type(c_ptr), value :: t
    end function
    integer(c_int) function c_dim(op, dim) bind(c, name="vol_dim")
      import
      type(c_ptr), value :: op
      type(c_ptr), value :: dim
    end function
    integer(c_int) function c_block_size(op, doubles) bind(c, name="vol_block_size")
      import
      type(c_ptr), value :: op
      type(c_ptr), value :: doubles
    end function
    integer(c_int) function c_node_count(op, nodes) bind(c, name="vol_node_count")
      import
      type(c_ptr), value :: op
      type(c_ptr), value :: nodes
    end function
    integer(c_int) function c_nodes(op, times) bind(c, name="vol_nodes")
      import
      type(c_ptr), value :: op
      type(c_ptr), value :: times
    end function
    integer(c_int) function c_peek(op, history, weights) bind(c, name="vol_peek")
      import
      type(c_ptr), value :: op
      type(c_ptr), value :: history
      type(c_ptr), value :: weights
    end function
    integer(c_int) function c_peek_at(op, t, history, weights) bind(c, name="vol_peek_at")
      import
      type(c_ptr), value :: op
      real(c_double), value :: t
      type(c_ptr), value :: history
      type(c_ptr), value :: weights
    end function
    integer(c_int) function c_step(op, f, y) bind(c, name="vol_step")
      import
      type(c_ptr), value :: op
      type(c_ptr), value :: f
      type(c_ptr), value :: y
    end function
    integer(c_int) function c_jump(op, f, y) bind(c, name="vol_jump")
      import
      type(c_ptr), value :: op
      type(c_ptr), value :: f
      type(c_ptr), value :: y
    end function
    integer(c_int) function c_set_kernel_fn(op, k, user) bind(c, name="vol_set_kernel_fn")
      import
      type(c_ptr), value :: op
      type(c_funptr), value :: k
      type(c_ptr), value :: user
    end function
    integer(c_int) function c_set_singular_kernel_fn(op, alpha, factor, user) bind(c,&
        & name="vol_set_singular_kernel_fn")
      import
      type(c_ptr), value :: op
      real(c_double), value :: alpha
      type(c_funptr), value :: factor
      type(c_ptr), value :: user
    end function
    integer(c_int) function c_set_ageing_kernel_fn(op, k, user) bind(c,&
        & name="vol_set_ageing_kernel_fn")
      import
      type(c_ptr), value :: op
      type(c_funptr), value :: k
      type(c_ptr), value :: user
    end function
    integer(c_int) function c_set_convolution_fn(op, k, user) bind(c, name="vol_set_convolution_fn")
      import
      type(c_ptr), value :: op
      type(c_funptr), value :: k
      type(c_ptr), value :: user
    end function
    integer(c_int) function c_set_transfer_fn(op, transfer, user) bind(c,&
        & name="vol_set_transfer_fn")
      import
      type(c_ptr), value :: op
      type(c_funptr), value :: transfer
      type(c_ptr), value :: user
    end function
    integer(c_int) function c_set_sector(op, shift, angle) bind(c, name="vol_set_sector")
      import
      type(c_ptr), value :: op
      real(c_double), value :: shift
      real(c_double), value :: angle
    end function
    integer(c_int) function c_set_power_kernel(op, alpha) bind(c, name="vol_set_power_kernel")
      import
      type(c_ptr), value :: op
      real(c_double), value :: alpha
    end function
    integer(c_int) function c_set_kernel_table(op, n, lags, values, interpolation) bind(c,&
        & name="vol_set_kernel_table")
      import
      type(c_ptr), value :: op
      integer(c_int64_t), value :: n
      type(c_ptr), value :: lags
      type(c_ptr), value :: values
      integer(c_int), value :: interpolation
    end function
    integer(c_int) function c_set_kernel_weights(op, n, weights) bind(c,&
        & name="vol_set_kernel_weights")
      import
      type(c_ptr), value :: op
      integer(c_int64_t), value :: n
      type(c_ptr), value :: weights
    end function
    integer(c_int) function c_set_prony_kernel(op, n, weights, rates) bind(c,&
        & name="vol_set_prony_kernel")
      import
      type(c_ptr), value :: op
      integer(c_int64_t), value :: n
      type(c_ptr), value :: weights
      type(c_ptr), value :: rates
    end function
    integer(c_int) function c_set_matrix_kernel_fn(op, m, field, k, user) bind(c,&
        & name="vol_set_matrix_kernel_fn")
      import
      type(c_ptr), value :: op
      integer(c_int), value :: m
      integer(c_int), value :: field
      type(c_funptr), value :: k
      type(c_ptr), value :: user
    end function
    integer(c_int) function c_set_matrix_convolution_fn(op, m, field, k, user) bind(c,&
        & name="vol_set_matrix_convolution_fn")
      import
      type(c_ptr), value :: op
      integer(c_int), value :: m
      integer(c_int), value :: field
      type(c_funptr), value :: k
      type(c_ptr), value :: user
    end function
    integer(c_int) function c_set_matrix_kernel_table(op, m, field, n, lags, values,&
        & interpolation) bind(c, name="vol_set_matrix_kernel_table")
      import
      type(c_ptr), value :: op
      integer(c_int), value :: m
      integer(c_int), value :: field
      integer(c_int64_t), value :: n
      type(c_ptr), value :: lags
      type(c_ptr), value :: values
      integer(c_int), value :: interpolation
    end function
    integer(c_int) function c_fit_kernel(op, shape, m, n, lags, values, wanted, misfit) bind(c,&
        & name="vol_fit_kernel")
      import
      type(c_ptr), value :: op
      integer(c_int), value :: shape
      integer(c_int), value :: m
      integer(c_int64_t), value :: n
      type(c_ptr), value :: lags
      type(c_ptr), value :: values
      real(c_double), value :: wanted
      type(c_ptr), value :: misfit
    end function
    integer(c_int) function c_fit_spectrum(op, shape, m, n, omegas, real, imaginary, wanted,&
        & misfit) bind(c, name="vol_fit_spectrum")
      import
      type(c_ptr), value :: op
      integer(c_int), value :: shape
      integer(c_int), value :: m
      integer(c_int64_t), value :: n
      type(c_ptr), value :: omegas
      type(c_ptr), value :: real
      type(c_ptr), value :: imaginary
      real(c_double), value :: wanted
      type(c_ptr), value :: misfit
    end function
    integer(c_int) function c_passivity(op, deficit, omega) bind(c, name="vol_passivity")
      import
      type(c_ptr), value :: op
      type(c_ptr), value :: deficit
      type(c_ptr), value :: omega
    end function
    integer(c_int) function c_set_scheme(op, scheme, points) bind(c, name="vol_set_scheme")
      import
      type(c_ptr), value :: op
      integer(c_int), value :: scheme
      integer(c_int), value :: points
    end function
    integer(c_int) function c_set_integrand(op, integrand) bind(c, name="vol_set_integrand")
      import
      type(c_ptr), value :: op
      integer(c_int), value :: integrand
    end function
    integer(c_int) function c_set_initial_value(op, f0) bind(c, name="vol_set_initial_value")
      import
      type(c_ptr), value :: op
      type(c_ptr), value :: f0
    end function
    integer(c_int) function c_set_method(op, method) bind(c, name="vol_set_method")
      import
      type(c_ptr), value :: op
      integer(c_int), value :: method
    end function
    integer(c_int) function c_method(op, method) bind(c, name="vol_method")
      import
      type(c_ptr), value :: op
      type(c_ptr), value :: method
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
    integer(c_int) function c_save_size(op, bytes) bind(c, name="vol_save_size")
      import
      type(c_ptr), value :: op
      type(c_ptr), value :: bytes
    end function
    integer(c_int) function c_save(op, buffer, bytes) bind(c, name="vol_save")
      import
      type(c_ptr), value :: op
      type(c_ptr), value :: buffer
      integer(c_int64_t), value :: bytes
    end function
    integer(c_int) function c_load(op, buffer, bytes) bind(c, name="vol_load")
      import
      type(c_ptr), value :: op
      type(c_ptr), value :: buffer
      integer(c_int64_t), value :: bytes
    end function
    integer(c_int) function c_memory(op, bytes) bind(c, name="vol_memory")
      import
      type(c_ptr), value :: op
      type(c_ptr), value :: bytes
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
      integer(c_int64_t), value :: from
      integer(c_int64_t), value :: to
    end function
    integer(c_int) function c_pack_size(op, doubles) bind(c, name="vol_pack_size")
      import
      type(c_ptr), value :: op
      type(c_ptr), value :: doubles
    end function
    integer(c_int) function c_pack(op, component, buffer, doubles) bind(c, name="vol_pack")
      import
      type(c_ptr), value :: op
      integer(c_int64_t), value :: component
      type(c_ptr), value :: buffer
      integer(c_int64_t), value :: doubles
    end function
    integer(c_int) function c_unpack(op, component, buffer, doubles) bind(c, name="vol_unpack")
      import
      type(c_ptr), value :: op
      integer(c_int64_t), value :: component
      type(c_ptr), value :: buffer
      integer(c_int64_t), value :: doubles
    end function
    integer(c_int) function c_set_modal_kernel(op, m, n, rates, frequencies, cosines, sines)&
        & bind(c, name="vol_set_modal_kernel")
      import
      type(c_ptr), value :: op
      integer(c_int), value :: m
      integer(c_int64_t), value :: n
      type(c_ptr), value :: rates
      type(c_ptr), value :: frequencies
      type(c_ptr), value :: cosines
      type(c_ptr), value :: sines
    end function
    integer(c_int) function c_model_create(kernel, shortest, span, model) bind(c,&
        & name="vol_model_create")
      import
      type(c_ptr), value :: kernel
      real(c_double), value :: shortest
      real(c_double), value :: span
      type(c_ptr), intent(inout) :: model
    end function
    integer(c_int) function c_model_once(n, key, shortest, span, model, describe, user) bind(c,&
        & name="vol_model_once")
      import
      integer(c_int64_t), value :: n
      type(c_ptr), value :: key
      real(c_double), value :: shortest
      real(c_double), value :: span
      type(c_ptr), intent(inout) :: model
      type(c_funptr), value :: describe
      type(c_ptr), value :: user
    end function
    subroutine c_model_destroy(model) bind(c, name="vol_model_destroy")
      import
      type(c_ptr), value :: model
    end subroutine
    integer(c_int) function c_model_state_size(model, dim, doubles) bind(c,&
        & name="vol_model_state_size")
      import
      type(c_ptr), value :: model
      integer(c_int64_t), value :: dim
      type(c_ptr), value :: doubles
    end function
    integer(c_int) function c_model_step(model, dim, h, f_old, f_new, state_old, state_new, y,&
        & weight) bind(c, name="vol_model_step")
      import
      type(c_ptr), value :: model
      integer(c_int64_t), value :: dim
      real(c_double), value :: h
      type(c_ptr), value :: f_old
      type(c_ptr), value :: f_new
      type(c_ptr), value :: state_old
      type(c_ptr), value :: state_new
      type(c_ptr), value :: y
      type(c_ptr), value :: weight
    end function
    integer(c_int) function c_model_shape(model, m, n) bind(c, name="vol_model_shape")
      import
      type(c_ptr), value :: model
      type(c_ptr), value :: m
      type(c_ptr), value :: n
    end function
    integer(c_int) function c_model_terms(model, rates, frequencies, cosines, sines) bind(c,&
        & name="vol_model_terms")
      import
      type(c_ptr), value :: model
      type(c_ptr), value :: rates
      type(c_ptr), value :: frequencies
      type(c_ptr), value :: cosines
      type(c_ptr), value :: sines
    end function
    integer(c_int) function c_solver_create(equation, dim, t0, solver) bind(c,&
        & name="vol_solver_create")
      import
      integer(c_int), value :: equation
      integer(c_int64_t), value :: dim
      real(c_double), value :: t0
      type(c_ptr), intent(inout) :: solver
    end function
    subroutine c_solver_destroy(solver) bind(c, name="vol_solver_destroy")
      import
      type(c_ptr), value :: solver
    end subroutine
    integer(c_int) function c_solver_set_source_fn(solver, g, user) bind(c,&
        & name="vol_solver_set_source_fn")
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: g
      type(c_ptr), value :: user
    end function
    integer(c_int) function c_solver_add_memory(solver, kernel, f, user) bind(c,&
        & name="vol_solver_add_memory")
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: kernel
      type(c_funptr), value :: f
      type(c_ptr), value :: user
    end function
    integer(c_int) function c_solver_add_partial_memory(solver, kernel, n, components, f, user)&
        & bind(c, name="vol_solver_add_partial_memory")
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: kernel
      integer(c_int64_t), value :: n
      type(c_ptr), value :: components
      type(c_funptr), value :: f
      type(c_ptr), value :: user
    end function
    integer(c_int) function c_solver_set_source_jacobian_fn(solver, jacobian, user) bind(c,&
        & name="vol_solver_set_source_jacobian_fn")
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: jacobian
      type(c_ptr), value :: user
    end function
    integer(c_int) function c_solver_set_memory_jacobian_fn(solver, memory, jacobian, user)&
        & bind(c, name="vol_solver_set_memory_jacobian_fn")
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: memory
      type(c_funptr), value :: jacobian
      type(c_ptr), value :: user
    end function
    integer(c_int) function c_solver_set_mass_fn(solver, m, user) bind(c,&
        & name="vol_solver_set_mass_fn")
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: m
      type(c_ptr), value :: user
    end function
    integer(c_int) function c_solver_set_band(solver, lower, upper) bind(c,&
        & name="vol_solver_set_band")
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: lower
      integer(c_int64_t), value :: upper
    end function
    integer(c_int) function c_solver_set_sparsity(solver, starts, rows) bind(c,&
        & name="vol_solver_set_sparsity")
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: starts
      type(c_ptr), value :: rows
    end function
    integer(c_int) function c_solver_set_delays(solver, n, delays) bind(c,&
        & name="vol_solver_set_delays")
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      type(c_ptr), value :: delays
    end function
    integer(c_int) function c_solver_set_prehistory_fn(solver, start, y, user) bind(c,&
        & name="vol_solver_set_prehistory_fn")
      import
      type(c_ptr), value :: solver
      real(c_double), value :: start
      type(c_funptr), value :: y
      type(c_ptr), value :: user
    end function
    integer(c_int) function c_solver_set_event_fn(solver, n, g, user) bind(c,&
        & name="vol_solver_set_event_fn")
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      type(c_funptr), value :: g
      type(c_ptr), value :: user
    end function
    integer(c_int) function c_solver_set_initial_value(solver, y0) bind(c,&
        & name="vol_solver_set_initial_value")
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: y0
    end function
    integer(c_int) function c_solver_set_initial_slope(solver, slopes) bind(c,&
        & name="vol_solver_set_initial_slope")
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: slopes
    end function
    integer(c_int) function c_solver_set_orders(solver, orders) bind(c,&
        & name="vol_solver_set_orders")
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: orders
    end function
    integer(c_int) function c_solver_set_tolerances(solver, relative, absolute) bind(c,&
        & name="vol_solver_set_tolerances")
      import
      type(c_ptr), value :: solver
      real(c_double), value :: relative
      real(c_double), value :: absolute
    end function
    integer(c_int) function c_solver_set_absolute_tolerances(solver, absolute) bind(c,&
        & name="vol_solver_set_absolute_tolerances")
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: absolute
    end function
    integer(c_int) function c_solver_set_scheme(solver, scheme, points) bind(c,&
        & name="vol_solver_set_scheme")
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: scheme
      integer(c_int), value :: points
    end function
    integer(c_int) function c_solver_set_fixed_step(solver, h) bind(c,&
        & name="vol_solver_set_fixed_step")
      import
      type(c_ptr), value :: solver
      real(c_double), value :: h
    end function
    integer(c_int) function c_solver_set_first_step(solver, h) bind(c,&
        & name="vol_solver_set_first_step")
      import
      type(c_ptr), value :: solver
      real(c_double), value :: h
    end function
    integer(c_int) function c_solver_set_step_limits(solver, shortest, longest) bind(c,&
        & name="vol_solver_set_step_limits")
      import
      type(c_ptr), value :: solver
      real(c_double), value :: shortest
      real(c_double), value :: longest
    end function
    integer(c_int) function c_solver_set_max_steps(solver, steps) bind(c,&
        & name="vol_solver_set_max_steps")
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: steps
    end function
    integer(c_int) function c_solver_add_stop_time(solver, t) bind(c,&
        & name="vol_solver_add_stop_time")
      import
      type(c_ptr), value :: solver
      real(c_double), value :: t
    end function
    integer(c_int) function c_solver_set_horizon(solver, t_end) bind(c,&
        & name="vol_solver_set_horizon")
      import
      type(c_ptr), value :: solver
      real(c_double), value :: t_end
    end function
    integer(c_int) function c_solver_advance(solver, t, y) bind(c, name="vol_solver_advance")
      import
      type(c_ptr), value :: solver
      real(c_double), value :: t
      type(c_ptr), value :: y
    end function
    integer(c_int) function c_solver_advance_to_event(solver, t, reached, y, event) bind(c,&
        & name="vol_solver_advance_to_event")
      import
      type(c_ptr), value :: solver
      real(c_double), value :: t
      type(c_ptr), value :: reached
      type(c_ptr), value :: y
      type(c_ptr), value :: event
    end function
    integer(c_int) function c_solver_jump(solver, y) bind(c, name="vol_solver_jump")
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: y
    end function
    integer(c_int) function c_solver_step(solver, t, y) bind(c, name="vol_solver_step")
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: t
      type(c_ptr), value :: y
    end function
    integer(c_int) function c_solver_time(solver, t) bind(c, name="vol_solver_time")
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: t
    end function
    integer(c_int) function c_solver_dim(solver, dim) bind(c, name="vol_solver_dim")
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: dim
    end function
    integer(c_int) function c_solver_count(solver, what, count) bind(c, name="vol_solver_count")
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: what
      type(c_ptr), value :: count
    end function
    integer(c_int) function c_solver_memory(solver, bytes) bind(c, name="vol_solver_memory")
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: bytes
    end function
    integer(c_int) function c_solver_save_size(solver, bytes) bind(c, name="vol_solver_save_size")
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: bytes
    end function
    integer(c_int) function c_solver_save(solver, buffer, bytes) bind(c, name="vol_solver_save")
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: buffer
      integer(c_int64_t), value :: bytes
    end function
    integer(c_int) function c_solver_load(solver, buffer, bytes) bind(c, name="vol_solver_load")
      import
      type(c_ptr), value :: solver
      type(c_ptr), value :: buffer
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

  ! Whether the array starts with a dense rows x columns matrix. Its last extent may be longer than
  ! needed. The others must be exact, or a padded or transposed array would be misread in silence.
  pure recursive logical function holds(a, rows, columns)
    type(layout), intent(in) :: a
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
    type(layout), intent(in) :: a
    integer(int64), intent(in) :: rows, columns
    status = VOL_OK
    if (.not. holds(a, rows, columns)) status = refuse_array(name, a, rows, columns)
  end function

  recursive integer function refuse_array(name, a, rows, columns) result(status)
    character(*), intent(in) :: name
    type(layout), intent(in) :: a
    integer(int64), intent(in) :: rows, columns
    character(80) :: extents
    character(300) :: message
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

  recursive integer function count_from_0(indices, from_0) result(status)
    integer, intent(in) :: indices(:)
    integer(c_int64_t), allocatable, intent(out) :: from_0(:)
    allocate (from_0(size(indices, kind=int64)), stat=status)
    if (status == 0) then
      from_0(:) = indices - 1_int64
    else
      status = vol_set_last_error("out of memory; free some and repeat the call")
      status = VOL_ERR_MEMORY
    end if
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

  !> Makes an operator for `dim` doubles, which starts at `t0` with steps of size `h`.
  recursive integer function vol_create(dim, t0, h, op) result(status)
    integer, intent(in) :: dim
    real(dp), intent(in) :: t0
    real(dp), intent(in) :: h
    type(vol_op), intent(inout) :: op
    status = c_create(int(dim, int64), t0, h, op%ptr)
  end function

  !> Frees what the handle holds, and empties it. An empty handle is allowed.
  recursive subroutine vol_destroy(op)
    type(vol_op), intent(inout) :: op
    call c_destroy(op%ptr)
    op%ptr = c_null_ptr
  end subroutine

  !> Makes an independent copy, past included, which shares only the callbacks.
  recursive integer function vol_clone(op, copy) result(status)
    type(vol_op), intent(in) :: op
    type(vol_op), intent(inout) :: copy
    status = c_clone(op%ptr, copy%ptr)
  end function

  !> Goes back to t0.
  recursive integer function vol_reset(op) result(status)
    type(vol_op), intent(in) :: op
    status = c_reset(op%ptr)
  end function

  ! ---- Options, which are set before the first peek or step ----

  !> Sets where f is sampled, and through how many points its polynomial passes.
  recursive integer function vol_set_scheme(op, scheme, points) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: scheme
    integer, intent(in) :: points
    status = c_set_scheme(op%ptr, to_c_int(scheme), to_c_int(points))
  end function

  !> Sets what the kernel is integrated against.
  recursive integer function vol_set_integrand(op, integrand) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: integrand
    status = c_set_integrand(op%ptr, to_c_int(integrand))
  end function

  !> Sets how the past is held.
  recursive integer function vol_set_method(op, method) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: method
    status = c_set_method(op%ptr, to_c_int(method))
  end function

  !> y will differ from the scheme's exact sum by at most tolerance * max|integrand so far| *
  !> (largest integral of |k(t,.)| so far).
  recursive integer function vol_set_tolerance(op, tolerance) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: tolerance
    status = c_set_tolerance(op%ptr, tolerance)
  end function

  !> Optional: no step ends after `t_end`, rounding aside.
  recursive integer function vol_set_horizon(op, t_end) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: t_end
    status = c_set_horizon(op%ptr, t_end)
  end function

  !> Shares the work on many components among this many threads, the caller's included, at any
  !> time.
  recursive integer function vol_set_threads(op, threads) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: threads
    status = c_set_threads(op%ptr, to_c_int(threads))
  end function

  !> Declares the shortest step of the run.
  recursive integer function vol_set_min_step_size(op, h) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: h
    status = c_set_min_step_size(op%ptr, h)
  end function

  !> For experts: the degree of the tree's polynomials, up to 30.
  recursive integer function vol_set_degree(op, degree) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: degree
    status = c_set_degree(op%ptr, to_c_int(degree))
  end function

  !> For experts: the steps in a leaf of the tree, up to 1024.
  recursive integer function vol_set_leaf_size(op, steps) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: steps
    status = c_set_leaf_size(op%ptr, to_c_int(steps))
  end function

  !> For experts: invert transforms on contours of 2 * points + 1 nodes.
  recursive integer function vol_set_contour_points(op, points) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: points
    status = c_set_contour_points(op%ptr, to_c_int(points))
  end function

  ! One sample of each component.
  recursive integer function check_sample(op, name, sample) result(status)
    type(vol_op), intent(in) :: op
    character(*), intent(in) :: name
    type(layout), intent(in) :: sample
    integer(c_int64_t), target :: dim
    status = c_dim(op%ptr, c_loc(dim))
    if (status == VOL_OK) status = check_array(name, sample, dim, 1_int64)
  end function

  recursive integer function set_initial_value_r0(op, f0) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target :: f0
    type(layout) :: f0_layout
    f0_layout = layout(0, [1_int64, 1_int64, 1_int64])
    status = check_sample(op, "f0", f0_layout)
    if (status == VOL_OK) status = c_set_initial_value(op%ptr, c_loc(f0))
  end function

  recursive integer function set_initial_value_r1(op, f0) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: f0(:)
    type(layout) :: f0_layout
    f0_layout = layout(1, [size(f0, 1, int64), 1_int64, 1_int64])
    status = check_sample(op, "f0", f0_layout)
    if (status == VOL_OK) status = c_set_initial_value(op%ptr, c_loc(f0))
  end function

  recursive integer function set_initial_value_r2(op, f0) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: f0(:, :)
    type(layout) :: f0_layout
    f0_layout = layout(2, [size(f0, 1, int64), size(f0, 2, int64), 1_int64])
    status = check_sample(op, "f0", f0_layout)
    if (status == VOL_OK) status = c_set_initial_value(op%ptr, c_loc(f0))
  end function

  recursive integer function set_initial_value_z0(op, f0) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(in), target :: f0
    type(layout) :: f0_layout
    f0_layout = layout(0, [2 * 1_int64, 1_int64, 1_int64])
    status = check_sample(op, "f0", f0_layout)
    if (status == VOL_OK) status = c_set_initial_value(op%ptr, c_loc(f0))
  end function

  recursive integer function set_initial_value_z1(op, f0) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(in), target, contiguous :: f0(:)
    type(layout) :: f0_layout
    f0_layout = layout(1, [2 * size(f0, 1, int64), 1_int64, 1_int64])
    status = check_sample(op, "f0", f0_layout)
    if (status == VOL_OK) status = c_set_initial_value(op%ptr, c_loc(f0))
  end function

  recursive integer function set_initial_value_z2(op, f0) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(in), target, contiguous :: f0(:, :)
    type(layout) :: f0_layout
    f0_layout = layout(2, [2 * size(f0, 1, int64), size(f0, 2, int64), 1_int64])
    status = check_sample(op, "f0", f0_layout)
    if (status == VOL_OK) status = c_set_initial_value(op%ptr, c_loc(f0))
  end function

  recursive integer function jump_r0(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target :: f
    real(dp), intent(inout), target, optional :: y
    type(layout) :: y_layout
    type(layout) :: f_layout
    f_layout = layout(0, [1_int64, 1_int64, 1_int64])
    if (present(y)) y_layout = layout(0, [1_int64, 1_int64, 1_int64])
    status = check_sample(op, "f", f_layout)
    if (status == VOL_OK) status = check_sample(op, "y", y_layout)
    if (status == VOL_OK) status = packed(y)
  contains
    recursive integer function packed(y) result(status)
      real(dp), intent(inout), target, optional :: y
      type(c_ptr) :: y_address
      y_address = c_null_ptr
      if (present(y)) y_address = c_loc(y)
      status = c_jump(op%ptr, c_loc(f), y_address)
    end function
  end function

  recursive integer function jump_r1(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: f(:)
    real(dp), intent(inout), target, optional :: y(:)
    type(layout) :: y_layout
    type(layout) :: f_layout
    f_layout = layout(1, [size(f, 1, int64), 1_int64, 1_int64])
    if (present(y)) y_layout = layout(1, [size(y, 1, int64), 1_int64, 1_int64])
    status = check_sample(op, "f", f_layout)
    if (status == VOL_OK) status = check_sample(op, "y", y_layout)
    if (status == VOL_OK) status = packed(y)
  contains
    recursive integer function packed(y) result(status)
      real(dp), intent(inout), target, optional :: y(*)
      type(c_ptr) :: y_address
      y_address = c_null_ptr
      if (present(y)) y_address = c_loc(y)
      status = c_jump(op%ptr, c_loc(f), y_address)
    end function
  end function

  recursive integer function jump_r2(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: f(:, :)
    real(dp), intent(inout), target, optional :: y(:, :)
    type(layout) :: y_layout
    type(layout) :: f_layout
    f_layout = layout(2, [size(f, 1, int64), size(f, 2, int64), 1_int64])
    if (present(y)) y_layout = layout(2, [size(y, 1, int64), size(y, 2, int64), 1_int64])
    status = check_sample(op, "f", f_layout)
    if (status == VOL_OK) status = check_sample(op, "y", y_layout)
    if (status == VOL_OK) status = packed(y)
  contains
    recursive integer function packed(y) result(status)
      real(dp), intent(inout), target, optional :: y(*)
      type(c_ptr) :: y_address
      y_address = c_null_ptr
      if (present(y)) y_address = c_loc(y)
      status = c_jump(op%ptr, c_loc(f), y_address)
    end function
  end function

  recursive integer function jump_z0(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(in), target :: f
    complex(dp), intent(inout), target, optional :: y
    type(layout) :: y_layout
    type(layout) :: f_layout
    f_layout = layout(0, [2 * 1_int64, 1_int64, 1_int64])
    if (present(y)) y_layout = layout(0, [2 * 1_int64, 1_int64, 1_int64])
    status = check_sample(op, "f", f_layout)
    if (status == VOL_OK) status = check_sample(op, "y", y_layout)
    if (status == VOL_OK) status = packed(y)
  contains
    recursive integer function packed(y) result(status)
      complex(dp), intent(inout), target, optional :: y
      type(c_ptr) :: y_address
      y_address = c_null_ptr
      if (present(y)) y_address = c_loc(y)
      status = c_jump(op%ptr, c_loc(f), y_address)
    end function
  end function

  recursive integer function jump_z1(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(in), target, contiguous :: f(:)
    complex(dp), intent(inout), target, optional :: y(:)
    type(layout) :: y_layout
    type(layout) :: f_layout
    f_layout = layout(1, [2 * size(f, 1, int64), 1_int64, 1_int64])
    if (present(y)) y_layout = layout(1, [2 * size(y, 1, int64), 1_int64, 1_int64])
    status = check_sample(op, "f", f_layout)
    if (status == VOL_OK) status = check_sample(op, "y", y_layout)
    if (status == VOL_OK) status = packed(y)
  contains
    recursive integer function packed(y) result(status)
      complex(dp), intent(inout), target, optional :: y(*)
      type(c_ptr) :: y_address
      y_address = c_null_ptr
      if (present(y)) y_address = c_loc(y)
      status = c_jump(op%ptr, c_loc(f), y_address)
    end function
  end function

  recursive integer function jump_z2(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(in), target, contiguous :: f(:, :)
    complex(dp), intent(inout), target, optional :: y(:, :)
    type(layout) :: y_layout
    type(layout) :: f_layout
    f_layout = layout(2, [2 * size(f, 1, int64), size(f, 2, int64), 1_int64])
    if (present(y)) y_layout = layout(2, [2 * size(y, 1, int64), size(y, 2, int64), 1_int64])
    status = check_sample(op, "f", f_layout)
    if (status == VOL_OK) status = check_sample(op, "y", y_layout)
    if (status == VOL_OK) status = packed(y)
  contains
    recursive integer function packed(y) result(status)
      complex(dp), intent(inout), target, optional :: y(*)
      type(c_ptr) :: y_address
      y_address = c_null_ptr
      if (present(y)) y_address = c_loc(y)
      status = c_jump(op%ptr, c_loc(f), y_address)
    end function
  end function

  ! ---- Stepping ----

  !> Sets the size of the coming step and those after it, at any time.
  recursive integer function vol_set_step_size(op, h) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: h
    status = c_set_step_size(op%ptr, h)
  end function

  recursive integer function check_step(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    type(layout), intent(in) :: f, y
    integer(c_int64_t), target :: dim
    integer(c_int), target :: nodes
    status = c_dim(op%ptr, c_loc(dim))
    if (status == VOL_OK) status = c_node_count(op%ptr, c_loc(nodes))
    if (status /= VOL_OK) return
    status = check_array("f", f, dim, int(nodes, int64))
    if (status /= VOL_OK .and. nodes > 1 .and. product(f%extents) == dim) status = refuse( &
      "f has one sample of each component, and this scheme takes several; sample at the times &
      &that vol_nodes gives, or set VOL_SCHEME_GRID")
    if (status == VOL_OK) status = check_array("y", y, dim, int(nodes, int64))
  end function

  recursive integer function step_r0(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target :: f
    real(dp), intent(inout), target, optional :: y
    type(layout) :: y_layout
    type(layout) :: f_layout
    f_layout = layout(0, [1_int64, 1_int64, 1_int64])
    if (present(y)) y_layout = layout(0, [1_int64, 1_int64, 1_int64])
    status = check_step(op, f_layout, y_layout)
    if (status == VOL_OK) status = packed(y)
  contains
    recursive integer function packed(y) result(status)
      real(dp), intent(inout), target, optional :: y
      type(c_ptr) :: y_address
      y_address = c_null_ptr
      if (present(y)) y_address = c_loc(y)
      status = c_step(op%ptr, c_loc(f), y_address)
    end function
  end function

  recursive integer function step_r1(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: f(:)
    real(dp), intent(inout), target, optional :: y(:)
    type(layout) :: y_layout
    type(layout) :: f_layout
    f_layout = layout(1, [size(f, 1, int64), 1_int64, 1_int64])
    if (present(y)) y_layout = layout(1, [size(y, 1, int64), 1_int64, 1_int64])
    status = check_step(op, f_layout, y_layout)
    if (status == VOL_OK) status = packed(y)
  contains
    recursive integer function packed(y) result(status)
      real(dp), intent(inout), target, optional :: y(*)
      type(c_ptr) :: y_address
      y_address = c_null_ptr
      if (present(y)) y_address = c_loc(y)
      status = c_step(op%ptr, c_loc(f), y_address)
    end function
  end function

  recursive integer function step_r2(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: f(:, :)
    real(dp), intent(inout), target, optional :: y(:, :)
    type(layout) :: y_layout
    type(layout) :: f_layout
    f_layout = layout(2, [size(f, 1, int64), size(f, 2, int64), 1_int64])
    if (present(y)) y_layout = layout(2, [size(y, 1, int64), size(y, 2, int64), 1_int64])
    status = check_step(op, f_layout, y_layout)
    if (status == VOL_OK) status = packed(y)
  contains
    recursive integer function packed(y) result(status)
      real(dp), intent(inout), target, optional :: y(*)
      type(c_ptr) :: y_address
      y_address = c_null_ptr
      if (present(y)) y_address = c_loc(y)
      status = c_step(op%ptr, c_loc(f), y_address)
    end function
  end function

  recursive integer function step_r3(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: f(:, :, :)
    real(dp), intent(inout), target, optional :: y(:, :, :)
    type(layout) :: y_layout
    type(layout) :: f_layout
    f_layout = layout(3, [size(f, 1, int64), size(f, 2, int64), size(f, 3, int64)])
    if (present(y)) y_layout = layout(3, [size(y, 1, int64), size(y, 2, int64), size(y, 3, int64)])
    status = check_step(op, f_layout, y_layout)
    if (status == VOL_OK) status = packed(y)
  contains
    recursive integer function packed(y) result(status)
      real(dp), intent(inout), target, optional :: y(*)
      type(c_ptr) :: y_address
      y_address = c_null_ptr
      if (present(y)) y_address = c_loc(y)
      status = c_step(op%ptr, c_loc(f), y_address)
    end function
  end function

  recursive integer function step_z0(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(in), target :: f
    complex(dp), intent(inout), target, optional :: y
    type(layout) :: y_layout
    type(layout) :: f_layout
    f_layout = layout(0, [2 * 1_int64, 1_int64, 1_int64])
    if (present(y)) y_layout = layout(0, [2 * 1_int64, 1_int64, 1_int64])
    status = check_step(op, f_layout, y_layout)
    if (status == VOL_OK) status = packed(y)
  contains
    recursive integer function packed(y) result(status)
      complex(dp), intent(inout), target, optional :: y
      type(c_ptr) :: y_address
      y_address = c_null_ptr
      if (present(y)) y_address = c_loc(y)
      status = c_step(op%ptr, c_loc(f), y_address)
    end function
  end function

  recursive integer function step_z1(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(in), target, contiguous :: f(:)
    complex(dp), intent(inout), target, optional :: y(:)
    type(layout) :: y_layout
    type(layout) :: f_layout
    f_layout = layout(1, [2 * size(f, 1, int64), 1_int64, 1_int64])
    if (present(y)) y_layout = layout(1, [2 * size(y, 1, int64), 1_int64, 1_int64])
    status = check_step(op, f_layout, y_layout)
    if (status == VOL_OK) status = packed(y)
  contains
    recursive integer function packed(y) result(status)
      complex(dp), intent(inout), target, optional :: y(*)
      type(c_ptr) :: y_address
      y_address = c_null_ptr
      if (present(y)) y_address = c_loc(y)
      status = c_step(op%ptr, c_loc(f), y_address)
    end function
  end function

  recursive integer function step_z2(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(in), target, contiguous :: f(:, :)
    complex(dp), intent(inout), target, optional :: y(:, :)
    type(layout) :: y_layout
    type(layout) :: f_layout
    f_layout = layout(2, [2 * size(f, 1, int64), size(f, 2, int64), 1_int64])
    if (present(y)) y_layout = layout(2, [2 * size(y, 1, int64), size(y, 2, int64), 1_int64])
    status = check_step(op, f_layout, y_layout)
    if (status == VOL_OK) status = packed(y)
  contains
    recursive integer function packed(y) result(status)
      complex(dp), intent(inout), target, optional :: y(*)
      type(c_ptr) :: y_address
      y_address = c_null_ptr
      if (present(y)) y_address = c_loc(y)
      status = c_step(op%ptr, c_loc(f), y_address)
    end function
  end function

  recursive integer function step_z3(op, f, y) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(in), target, contiguous :: f(:, :, :)
    complex(dp), intent(inout), target, optional :: y(:, :, :)
    type(layout) :: y_layout
    type(layout) :: f_layout
    f_layout = layout(3, [2 * size(f, 1, int64), size(f, 2, int64), size(f, 3, int64)])
    if (present(y)) y_layout = layout(3, [2 * size(y, 1, int64), size(y, 2, int64), size(y, 3,&
        & int64)])
    status = check_step(op, f_layout, y_layout)
    if (status == VOL_OK) status = packed(y)
  contains
    recursive integer function packed(y) result(status)
      complex(dp), intent(inout), target, optional :: y(*)
      type(c_ptr) :: y_address
      y_address = c_null_ptr
      if (present(y)) y_address = c_loc(y)
      status = c_step(op%ptr, c_loc(f), y_address)
    end function
  end function

  recursive integer function check_peek(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    type(layout), intent(in) :: history, weights
    integer(c_int64_t), target :: dim
    integer(c_int), target :: nodes, b
    integer(int64) :: order
    status = c_dim(op%ptr, c_loc(dim))
    if (status == VOL_OK) status = c_node_count(op%ptr, c_loc(nodes))
    if (status == VOL_OK) status = c_block_size(op%ptr, c_loc(b))
    if (status /= VOL_OK) return
    order = b * nodes
    status = check_array("history", history, dim, int(nodes, int64))
    if (status == VOL_OK) status = check_array("weights", weights, order, order)
  end function

  recursive integer function peek_r0_r0(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(inout), target :: history
    real(dp), intent(inout), target, optional :: weights
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(0, [1_int64, 1_int64, 1_int64])
    if (present(weights)) weights_layout = layout(0, [1_int64, 1_int64, 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = packed(weights)
  contains
    recursive integer function packed(weights) result(status)
      real(dp), intent(inout), target, optional :: weights
      type(c_ptr) :: weights_address
      weights_address = c_null_ptr
      if (present(weights)) weights_address = c_loc(weights)
      status = c_peek(op%ptr, c_loc(history), weights_address)
    end function
  end function

  recursive integer function peek_at_r0_r0(op, t, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: t
    real(dp), intent(inout), target :: history
    real(dp), intent(inout), target, optional :: weights
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(0, [1_int64, 1_int64, 1_int64])
    if (present(weights)) weights_layout = layout(0, [1_int64, 1_int64, 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = packed(weights)
  contains
    recursive integer function packed(weights) result(status)
      real(dp), intent(inout), target, optional :: weights
      type(c_ptr) :: weights_address
      weights_address = c_null_ptr
      if (present(weights)) weights_address = c_loc(weights)
      status = c_peek_at(op%ptr, t, c_loc(history), weights_address)
    end function
  end function

  recursive integer function peek_r1_r0(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(inout), target, contiguous :: history(:)
    real(dp), intent(inout), target :: weights
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(1, [size(history, 1, int64), 1_int64, 1_int64])
    weights_layout = layout(0, [1_int64, 1_int64, 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = c_peek(op%ptr, c_loc(history), c_loc(weights))
  end function

  recursive integer function peek_at_r1_r0(op, t, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: t
    real(dp), intent(inout), target, contiguous :: history(:)
    real(dp), intent(inout), target :: weights
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(1, [size(history, 1, int64), 1_int64, 1_int64])
    weights_layout = layout(0, [1_int64, 1_int64, 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = c_peek_at(op%ptr, t, c_loc(history), c_loc(weights))
  end function

  recursive integer function peek_r2_r0(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(inout), target, contiguous :: history(:, :)
    real(dp), intent(inout), target :: weights
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(2, [size(history, 1, int64), size(history, 2, int64), 1_int64])
    weights_layout = layout(0, [1_int64, 1_int64, 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = c_peek(op%ptr, c_loc(history), c_loc(weights))
  end function

  recursive integer function peek_at_r2_r0(op, t, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: t
    real(dp), intent(inout), target, contiguous :: history(:, :)
    real(dp), intent(inout), target :: weights
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(2, [size(history, 1, int64), size(history, 2, int64), 1_int64])
    weights_layout = layout(0, [1_int64, 1_int64, 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = c_peek_at(op%ptr, t, c_loc(history), c_loc(weights))
  end function

  recursive integer function peek_r1_r2(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(inout), target, contiguous :: history(:)
    real(dp), intent(inout), target, optional :: weights(:, :)
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(1, [size(history, 1, int64), 1_int64, 1_int64])
    if (present(weights)) weights_layout = layout(2, [size(weights, 1, int64), size(weights, 2,&
        & int64), 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = packed(weights)
  contains
    recursive integer function packed(weights) result(status)
      real(dp), intent(inout), target, optional :: weights(*)
      type(c_ptr) :: weights_address
      weights_address = c_null_ptr
      if (present(weights)) weights_address = c_loc(weights)
      status = c_peek(op%ptr, c_loc(history), weights_address)
    end function
  end function

  recursive integer function peek_at_r1_r2(op, t, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: t
    real(dp), intent(inout), target, contiguous :: history(:)
    real(dp), intent(inout), target, optional :: weights(:, :)
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(1, [size(history, 1, int64), 1_int64, 1_int64])
    if (present(weights)) weights_layout = layout(2, [size(weights, 1, int64), size(weights, 2,&
        & int64), 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = packed(weights)
  contains
    recursive integer function packed(weights) result(status)
      real(dp), intent(inout), target, optional :: weights(*)
      type(c_ptr) :: weights_address
      weights_address = c_null_ptr
      if (present(weights)) weights_address = c_loc(weights)
      status = c_peek_at(op%ptr, t, c_loc(history), weights_address)
    end function
  end function

  recursive integer function peek_r2_r2(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(inout), target, optional :: history(:, :)
    real(dp), intent(inout), target, optional :: weights(:, :)
    type(layout) :: weights_layout
    type(layout) :: history_layout
    if (present(history)) history_layout = layout(2, [size(history, 1, int64), size(history, 2,&
        & int64), 1_int64])
    if (present(weights)) weights_layout = layout(2, [size(weights, 1, int64), size(weights, 2,&
        & int64), 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = packed(history, weights)
  contains
    recursive integer function packed(history, weights) result(status)
      real(dp), intent(inout), target, optional :: history(*)
      real(dp), intent(inout), target, optional :: weights(*)
      type(c_ptr) :: history_address
      type(c_ptr) :: weights_address
      history_address = c_null_ptr
      if (present(history)) history_address = c_loc(history)
      weights_address = c_null_ptr
      if (present(weights)) weights_address = c_loc(weights)
      status = c_peek(op%ptr, history_address, weights_address)
    end function
  end function

  recursive integer function peek_at_r2_r2(op, t, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: t
    real(dp), intent(inout), target, optional :: history(:, :)
    real(dp), intent(inout), target, optional :: weights(:, :)
    type(layout) :: weights_layout
    type(layout) :: history_layout
    if (present(history)) history_layout = layout(2, [size(history, 1, int64), size(history, 2,&
        & int64), 1_int64])
    if (present(weights)) weights_layout = layout(2, [size(weights, 1, int64), size(weights, 2,&
        & int64), 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = packed(history, weights)
  contains
    recursive integer function packed(history, weights) result(status)
      real(dp), intent(inout), target, optional :: history(*)
      real(dp), intent(inout), target, optional :: weights(*)
      type(c_ptr) :: history_address
      type(c_ptr) :: weights_address
      history_address = c_null_ptr
      if (present(history)) history_address = c_loc(history)
      weights_address = c_null_ptr
      if (present(weights)) weights_address = c_loc(weights)
      status = c_peek_at(op%ptr, t, history_address, weights_address)
    end function
  end function

  recursive integer function peek_r3_r2(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(inout), target, contiguous :: history(:, :, :)
    real(dp), intent(inout), target, optional :: weights(:, :)
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(3, [size(history, 1, int64), size(history, 2, int64), size(history, 3,&
        & int64)])
    if (present(weights)) weights_layout = layout(2, [size(weights, 1, int64), size(weights, 2,&
        & int64), 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = packed(weights)
  contains
    recursive integer function packed(weights) result(status)
      real(dp), intent(inout), target, optional :: weights(*)
      type(c_ptr) :: weights_address
      weights_address = c_null_ptr
      if (present(weights)) weights_address = c_loc(weights)
      status = c_peek(op%ptr, c_loc(history), weights_address)
    end function
  end function

  recursive integer function peek_at_r3_r2(op, t, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: t
    real(dp), intent(inout), target, contiguous :: history(:, :, :)
    real(dp), intent(inout), target, optional :: weights(:, :)
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(3, [size(history, 1, int64), size(history, 2, int64), size(history, 3,&
        & int64)])
    if (present(weights)) weights_layout = layout(2, [size(weights, 1, int64), size(weights, 2,&
        & int64), 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = packed(weights)
  contains
    recursive integer function packed(weights) result(status)
      real(dp), intent(inout), target, optional :: weights(*)
      type(c_ptr) :: weights_address
      weights_address = c_null_ptr
      if (present(weights)) weights_address = c_loc(weights)
      status = c_peek_at(op%ptr, t, c_loc(history), weights_address)
    end function
  end function

  recursive integer function peek_z0_r2(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(inout), target :: history
    real(dp), intent(inout), target, optional :: weights(:, :)
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(0, [2 * 1_int64, 1_int64, 1_int64])
    if (present(weights)) weights_layout = layout(2, [size(weights, 1, int64), size(weights, 2,&
        & int64), 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = packed(weights)
  contains
    recursive integer function packed(weights) result(status)
      real(dp), intent(inout), target, optional :: weights(*)
      type(c_ptr) :: weights_address
      weights_address = c_null_ptr
      if (present(weights)) weights_address = c_loc(weights)
      status = c_peek(op%ptr, c_loc(history), weights_address)
    end function
  end function

  recursive integer function peek_at_z0_r2(op, t, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: t
    complex(dp), intent(inout), target :: history
    real(dp), intent(inout), target, optional :: weights(:, :)
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(0, [2 * 1_int64, 1_int64, 1_int64])
    if (present(weights)) weights_layout = layout(2, [size(weights, 1, int64), size(weights, 2,&
        & int64), 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = packed(weights)
  contains
    recursive integer function packed(weights) result(status)
      real(dp), intent(inout), target, optional :: weights(*)
      type(c_ptr) :: weights_address
      weights_address = c_null_ptr
      if (present(weights)) weights_address = c_loc(weights)
      status = c_peek_at(op%ptr, t, c_loc(history), weights_address)
    end function
  end function

  recursive integer function peek_z1_r2(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(inout), target, contiguous :: history(:)
    real(dp), intent(inout), target, optional :: weights(:, :)
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(1, [2 * size(history, 1, int64), 1_int64, 1_int64])
    if (present(weights)) weights_layout = layout(2, [size(weights, 1, int64), size(weights, 2,&
        & int64), 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = packed(weights)
  contains
    recursive integer function packed(weights) result(status)
      real(dp), intent(inout), target, optional :: weights(*)
      type(c_ptr) :: weights_address
      weights_address = c_null_ptr
      if (present(weights)) weights_address = c_loc(weights)
      status = c_peek(op%ptr, c_loc(history), weights_address)
    end function
  end function

  recursive integer function peek_at_z1_r2(op, t, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: t
    complex(dp), intent(inout), target, contiguous :: history(:)
    real(dp), intent(inout), target, optional :: weights(:, :)
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(1, [2 * size(history, 1, int64), 1_int64, 1_int64])
    if (present(weights)) weights_layout = layout(2, [size(weights, 1, int64), size(weights, 2,&
        & int64), 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = packed(weights)
  contains
    recursive integer function packed(weights) result(status)
      real(dp), intent(inout), target, optional :: weights(*)
      type(c_ptr) :: weights_address
      weights_address = c_null_ptr
      if (present(weights)) weights_address = c_loc(weights)
      status = c_peek_at(op%ptr, t, c_loc(history), weights_address)
    end function
  end function

  recursive integer function peek_z2_r2(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(inout), target, contiguous :: history(:, :)
    real(dp), intent(inout), target, optional :: weights(:, :)
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(2, [2 * size(history, 1, int64), size(history, 2, int64), 1_int64])
    if (present(weights)) weights_layout = layout(2, [size(weights, 1, int64), size(weights, 2,&
        & int64), 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = packed(weights)
  contains
    recursive integer function packed(weights) result(status)
      real(dp), intent(inout), target, optional :: weights(*)
      type(c_ptr) :: weights_address
      weights_address = c_null_ptr
      if (present(weights)) weights_address = c_loc(weights)
      status = c_peek(op%ptr, c_loc(history), weights_address)
    end function
  end function

  recursive integer function peek_at_z2_r2(op, t, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: t
    complex(dp), intent(inout), target, contiguous :: history(:, :)
    real(dp), intent(inout), target, optional :: weights(:, :)
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(2, [2 * size(history, 1, int64), size(history, 2, int64), 1_int64])
    if (present(weights)) weights_layout = layout(2, [size(weights, 1, int64), size(weights, 2,&
        & int64), 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = packed(weights)
  contains
    recursive integer function packed(weights) result(status)
      real(dp), intent(inout), target, optional :: weights(*)
      type(c_ptr) :: weights_address
      weights_address = c_null_ptr
      if (present(weights)) weights_address = c_loc(weights)
      status = c_peek_at(op%ptr, t, c_loc(history), weights_address)
    end function
  end function

  recursive integer function peek_z3_r2(op, history, weights) result(status)
    type(vol_op), intent(in) :: op
    complex(dp), intent(inout), target, contiguous :: history(:, :, :)
    real(dp), intent(inout), target, optional :: weights(:, :)
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(3, [2 * size(history, 1, int64), size(history, 2, int64),&
        & size(history, 3, int64)])
    if (present(weights)) weights_layout = layout(2, [size(weights, 1, int64), size(weights, 2,&
        & int64), 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = packed(weights)
  contains
    recursive integer function packed(weights) result(status)
      real(dp), intent(inout), target, optional :: weights(*)
      type(c_ptr) :: weights_address
      weights_address = c_null_ptr
      if (present(weights)) weights_address = c_loc(weights)
      status = c_peek(op%ptr, c_loc(history), weights_address)
    end function
  end function

  recursive integer function peek_at_z3_r2(op, t, history, weights) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: t
    complex(dp), intent(inout), target, contiguous :: history(:, :, :)
    real(dp), intent(inout), target, optional :: weights(:, :)
    type(layout) :: weights_layout
    type(layout) :: history_layout
    history_layout = layout(3, [2 * size(history, 1, int64), size(history, 2, int64),&
        & size(history, 3, int64)])
    if (present(weights)) weights_layout = layout(2, [size(weights, 1, int64), size(weights, 2,&
        & int64), 1_int64])
    status = check_peek(op, history_layout, weights_layout)
    if (status == VOL_OK) status = packed(weights)
  contains
    recursive integer function packed(weights) result(status)
      real(dp), intent(inout), target, optional :: weights(*)
      type(c_ptr) :: weights_address
      weights_address = c_null_ptr
      if (present(weights)) weights_address = c_loc(weights)
      status = c_peek_at(op%ptr, t, c_loc(history), weights_address)
    end function
  end function

  ! ---- Questions ----

  !> Gives the end of the last step.
  recursive integer function vol_time(op, t) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(inout), target :: t
    status = c_time(op%ptr, c_loc(t))
  end function

  !> Gives the number of doubles in one sample.
  recursive integer function vol_dim(op, dim) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(inout) :: dim
    integer(c_int64_t), target :: dim_answer
    status = c_dim(op%ptr, c_loc(dim_answer))
    if (status == VOL_OK) status = check_count(dim_answer, int(huge(dim), int64))
    if (status == VOL_OK) dim = int(dim_answer, kind(dim))
  end function

  !> Gives the doubles in one component: 1, or m for a real matrix kernel, or 2 m for a complex
  !> one.
  recursive integer function vol_block_size(op, b) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(inout) :: b
    integer(c_int), target :: b_answer
    status = c_block_size(op%ptr, c_loc(b_answer))
    if (status == VOL_OK) b = int(b_answer, kind(b))
  end function

  !> Gives the number of samples that a step takes.
  recursive integer function vol_node_count(op, nodes) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(inout) :: nodes
    integer(c_int), target :: nodes_answer
    status = c_node_count(op%ptr, c_loc(nodes_answer))
    if (status == VOL_OK) nodes = int(nodes_answer, kind(nodes))
  end function

  !> Gives the method at work, never VOL_METHOD_AUTO.
  recursive integer function vol_method(op, method) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(inout) :: method
    integer(c_int), target :: method_answer
    status = c_method(op%ptr, c_loc(method_answer))
    if (status == VOL_OK) method = int(method_answer, kind(method))
  end function

  recursive integer function check_nodes(op, times) result(status)
    type(vol_op), intent(in) :: op
    type(layout), intent(in) :: times
    integer(c_int), target :: nodes
    status = c_node_count(op%ptr, c_loc(nodes))
    if (status == VOL_OK) status = check_array("times", times, int(nodes, int64), 1_int64)
  end function

  !> Writes the times at which the coming step samples f.
  recursive integer function vol_nodes(op, times) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(inout), target, contiguous :: times(:)
    type(layout) :: times_layout
    times_layout = layout(1, [size(times, 1, int64), 1_int64, 1_int64])
    status = check_nodes(op, times_layout)
    if (status == VOL_OK) status = c_nodes(op%ptr, c_loc(times))
  end function

  recursive integer function memory_int32(op, bytes) result(status)
    type(vol_op), intent(in) :: op
    integer(int32), intent(inout) :: bytes
    integer(c_int64_t), target :: bytes_answer
    status = c_memory(op%ptr, c_loc(bytes_answer))
    if (status == VOL_OK) status = check_count(bytes_answer, int(huge(bytes), int64))
    if (status == VOL_OK) bytes = int(bytes_answer, kind(bytes))
  end function

  recursive integer function save_size_int32(op, bytes) result(status)
    type(vol_op), intent(in) :: op
    integer(int32), intent(inout) :: bytes
    integer(c_int64_t), target :: bytes_answer
    status = c_save_size(op%ptr, c_loc(bytes_answer))
    if (status == VOL_OK) status = check_count(bytes_answer, int(huge(bytes), int64))
    if (status == VOL_OK) bytes = int(bytes_answer, kind(bytes))
  end function

  recursive integer function memory_int64(op, bytes) result(status)
    type(vol_op), intent(in) :: op
    integer(int64), intent(inout) :: bytes
    integer(c_int64_t), target :: bytes_answer
    status = c_memory(op%ptr, c_loc(bytes_answer))
    if (status == VOL_OK) status = check_count(bytes_answer, int(huge(bytes), int64))
    if (status == VOL_OK) bytes = int(bytes_answer, kind(bytes))
  end function

  recursive integer function save_size_int64(op, bytes) result(status)
    type(vol_op), intent(in) :: op
    integer(int64), intent(inout) :: bytes
    integer(c_int64_t), target :: bytes_answer
    status = c_save_size(op%ptr, c_loc(bytes_answer))
    if (status == VOL_OK) status = check_count(bytes_answer, int(huge(bytes), int64))
    if (status == VOL_OK) bytes = int(bytes_answer, kind(bytes))
  end function

  ! ---- Checkpoints ----

  !> Writes a checkpoint into a buffer of at least vol_save_size bytes.
  recursive integer function vol_save(op, buffer) result(status)
    type(vol_op), intent(in) :: op
    integer(int8), intent(inout), target, contiguous :: buffer(:)
    status = c_save(op%ptr, c_loc(buffer), size(buffer, kind=int64))
  end function

  !> Replaces the state by a checkpoint's.
  recursive integer function vol_load(op, buffer) result(status)
    type(vol_op), intent(in) :: op
    integer(int8), intent(in), target, contiguous :: buffer(:)
    status = c_load(op%ptr, c_loc(buffer), size(buffer, kind=int64))
  end function

  ! ---- Components that come and go. With a matrix kernel, a component is a whole vector ----

  ! Checked here so that the message counts from 1, as the caller does.
  recursive integer function check_component(op, component) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: component
    integer(c_int64_t), target :: dim
    integer(c_int), target :: b
    character(200) :: message
    status = c_dim(op%ptr, c_loc(dim))
    if (status == VOL_OK) status = c_block_size(op%ptr, c_loc(b))
    if (status /= VOL_OK) return
    if (component >= 1 .and. component <= dim / b) return
    write (message, '(a, i0, a, i0)') "there is no component ", component, &
      "; components count from 1 to ", dim / b
    status = refuse(message)
  end function

  !> Changes dim, which may become 0.
  recursive integer function vol_resize(op, dim) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: dim
    status = c_resize(op%ptr, int(dim, int64))
  end function

  !> Forgets a component's past, as if its f had always been 0.
  recursive integer function vol_clear_component(op, component) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: component
    status = check_component(op, component)
    if (status == VOL_OK) status = c_clear_component(op%ptr, component - 1_int64)
  end function

  !> Gives the component `to` the past of the component `from`.
  recursive integer function vol_copy_component(op, from, to) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: from
    integer, intent(in) :: to
    status = check_component(op, from)
    if (status == VOL_OK) status = check_component(op, to)
    if (status == VOL_OK) status = c_copy_component(op%ptr, from - 1_int64, to - 1_int64)
  end function

  !> Gives the doubles of a packed component, now.
  recursive integer function vol_pack_size(op, doubles) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(inout) :: doubles
    integer(c_int64_t), target :: doubles_answer
    status = c_pack_size(op%ptr, c_loc(doubles_answer))
    if (status == VOL_OK) status = check_count(doubles_answer, int(huge(doubles), int64))
    if (status == VOL_OK) doubles = int(doubles_answer, kind(doubles))
  end function

  !> Writes one component's past into a buffer of at least vol_pack_size doubles.
  recursive integer function vol_pack(op, component, buffer) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: component
    real(dp), intent(inout), target, contiguous :: buffer(:)
    status = check_component(op, component)
    if (status == VOL_OK) status = c_pack(op%ptr, component - 1_int64, c_loc(buffer), size(buffer,&
        & kind=int64))
  end function

  !> Gives a component the past that a handle with the same kernel, options, method and steps
  !> packed.
  recursive integer function vol_unpack(op, component, buffer) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: component
    real(dp), intent(in), target, contiguous :: buffer(:)
    status = check_component(op, component)
    if (status == VOL_OK) status = c_unpack(op%ptr, component - 1_int64, c_loc(buffer),&
        & size(buffer, kind=int64))
  end function

  ! ---- Kernels ----

  recursive real(c_double) function call_kernel_fn(t, s, user) result(answer) bind(c, name="")
    real(c_double), value :: t
    real(c_double), value :: s
    type(c_ptr), value :: user
    type(kernel_fn_box) :: box
    procedure(vol_kernel_fn), pointer :: callback
    box = transfer(user, box)
    callback => box%callback
    answer = callback(t, s)
  end function

  recursive real(c_double) function call_ageing_fn(s, lag, user) result(answer) bind(c, name="")
    real(c_double), value :: s
    real(c_double), value :: lag
    type(c_ptr), value :: user
    type(ageing_fn_box) :: box
    procedure(vol_ageing_fn), pointer :: callback
    box = transfer(user, box)
    callback => box%callback
    answer = callback(s, lag)
  end function

  recursive real(c_double) function call_convolution_fn(lag, user) result(answer) bind(c, name="")
    real(c_double), value :: lag
    type(c_ptr), value :: user
    type(convolution_fn_box) :: box
    procedure(vol_convolution_fn), pointer :: callback
    box = transfer(user, box)
    callback => box%callback
    answer = callback(lag)
  end function

  recursive integer function set_kernel_fn(op, k) result(status)
    type(vol_op), intent(in) :: op
    procedure(vol_kernel_fn) :: k
    type(kernel_fn_box) :: box
    type(c_funptr) :: caller
    box%callback => k
    caller = c_funloc(call_kernel_fn)
    status = set_kernel_fn_c(op, caller, transfer(box, c_null_ptr))
  end function

  recursive integer function set_kernel_fn_c(op, k, user) result(status)
    type(vol_op), intent(in) :: op
    type(c_funptr), intent(in), value :: k
    type(c_ptr), intent(in) :: user
    status = c_set_kernel_fn(op%ptr, k, user)
  end function

  recursive integer function set_singular_kernel_fn(op, alpha, factor) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: alpha
    procedure(vol_kernel_fn) :: factor
    type(kernel_fn_box) :: box
    type(c_funptr) :: caller
    box%callback => factor
    caller = c_funloc(call_kernel_fn)
    status = set_singular_kernel_fn_c(op, alpha, caller, transfer(box, c_null_ptr))
  end function

  recursive integer function set_singular_kernel_fn_c(op, alpha, factor, user) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: alpha
    type(c_funptr), intent(in), value :: factor
    type(c_ptr), intent(in) :: user
    status = c_set_singular_kernel_fn(op%ptr, alpha, factor, user)
  end function

  recursive integer function set_ageing_kernel_fn(op, k) result(status)
    type(vol_op), intent(in) :: op
    procedure(vol_ageing_fn) :: k
    type(ageing_fn_box) :: box
    type(c_funptr) :: caller
    box%callback => k
    caller = c_funloc(call_ageing_fn)
    status = set_ageing_kernel_fn_c(op, caller, transfer(box, c_null_ptr))
  end function

  recursive integer function set_ageing_kernel_fn_c(op, k, user) result(status)
    type(vol_op), intent(in) :: op
    type(c_funptr), intent(in), value :: k
    type(c_ptr), intent(in) :: user
    status = c_set_ageing_kernel_fn(op%ptr, k, user)
  end function

  recursive integer function set_convolution_fn(op, k) result(status)
    type(vol_op), intent(in) :: op
    procedure(vol_convolution_fn) :: k
    type(convolution_fn_box) :: box
    type(c_funptr) :: caller
    box%callback => k
    caller = c_funloc(call_convolution_fn)
    status = set_convolution_fn_c(op, caller, transfer(box, c_null_ptr))
  end function

  recursive integer function set_convolution_fn_c(op, k, user) result(status)
    type(vol_op), intent(in) :: op
    type(c_funptr), intent(in), value :: k
    type(c_ptr), intent(in) :: user
    status = c_set_convolution_fn(op%ptr, k, user)
  end function

  !> Sets the kernel (t-s)^(alpha-1) / Gamma(alpha): the fractional integral of order alpha > 0.
  recursive integer function vol_set_power_kernel(op, alpha) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: alpha
    status = c_set_power_kernel(op%ptr, alpha)
  end function

  recursive subroutine call_transfer_fn(s, value, user) bind(c, name="")
    complex(dp), intent(in) :: s
    complex(dp), intent(out) :: value
    type(c_ptr), value :: user
    type(transfer_fn_box) :: box
    box = transfer(user, box)
    value = box%callback(s)
  end subroutine

  recursive integer function set_transfer_fn(op, transform) result(status)
    type(vol_op), intent(in) :: op
    procedure(vol_transfer_fn) :: transform
    type(transfer_fn_box) :: box
    type(c_funptr) :: caller
    box%callback => transform
    caller = c_funloc(call_transfer_fn)
    status = set_transfer_fn_c(op, caller, transfer(box, c_null_ptr))
  end function

  recursive integer function set_transfer_fn_c(op, transform, user) result(status)
    type(vol_op), intent(in) :: op
    type(c_funptr), intent(in), value :: transform
    type(c_ptr), intent(in) :: user
    status = c_set_transfer_fn(op%ptr, transform, user)
  end function

  !> Optional: declares that the transform is analytic where |arg(s - shift)| < angle, with pi/2 <
  !> angle <= pi.
  recursive integer function vol_set_sector(op, shift, angle) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in) :: shift
    real(dp), intent(in) :: angle
    status = c_set_sector(op%ptr, shift, angle)
  end function

  !> k(t-s) from its values at lags in any order, which need no relation to the step size.
  recursive integer function vol_set_kernel_table(op, lags, values, interpolation) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: lags(:)
    real(dp), intent(in), target, contiguous :: values(:)
    integer, intent(in) :: interpolation
    status = check_length("size(values)", size(values, kind=int64), size(lags, kind=int64))
    if (status == VOL_OK) status = c_set_kernel_table(op%ptr, size(lags, kind=int64), c_loc(lags),&
        & c_loc(values), to_c_int(interpolation))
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
    real(dp), intent(in), target, contiguous :: weights(:)
    real(dp), intent(in), target, contiguous :: rates(:)
    status = check_length("size(rates)", size(rates, kind=int64), size(weights, kind=int64))
    if (status == VOL_OK) status = c_set_prony_kernel(op%ptr, size(weights, kind=int64),&
        & c_loc(weights), c_loc(rates))
  end function

  ! ---- Matrix kernels ----

  recursive subroutine call_real_kernel(t, s, value, user) bind(c, name="")
    real(dp), value :: t, s
    real(dp), intent(inout) :: value(*)
    type(c_ptr), value :: user
    type(subroutine_box) :: box
    box = transfer(user, box)
    call box%callback(t, s, value(1))
  end subroutine

  recursive subroutine call_complex_kernel(t, s, value, user) bind(c, name="")
    real(dp), value :: t, s
    complex(dp), intent(inout) :: value(*)
    type(c_ptr), value :: user
    type(subroutine_box) :: box
    box = transfer(user, box)
    call box%callback(t, s, value(1))
  end subroutine

  recursive type(c_funptr) function kernel_caller(field) result(caller)
    integer, intent(in) :: field
    caller = c_funloc(call_real_kernel)
    if (field == VOL_COMPLEX) caller = c_funloc(call_complex_kernel)
  end function

  recursive integer function set_matrix_kernel_fn(op, m, field, k) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: m
    integer, intent(in) :: field
    external :: k
    type(subroutine_box) :: box
    type(c_funptr) :: caller
    box%callback => k
    caller = kernel_caller(field)
    status = set_matrix_kernel_fn_c(op, m, field, caller, transfer(box, c_null_ptr))
  end function

  recursive integer function set_matrix_kernel_fn_c(op, m, field, k, user) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: m
    integer, intent(in) :: field
    type(c_funptr), intent(in), value :: k
    type(c_ptr), intent(in) :: user
    status = c_set_matrix_kernel_fn(op%ptr, to_c_int(m), to_c_int(field), k, user)
  end function

  recursive subroutine call_real_convolution(lag, value, user) bind(c, name="")
    real(dp), value :: lag
    real(dp), intent(inout) :: value(*)
    type(c_ptr), value :: user
    type(subroutine_box) :: box
    box = transfer(user, box)
    call box%callback(lag, value(1))
  end subroutine

  recursive subroutine call_complex_convolution(lag, value, user) bind(c, name="")
    real(dp), value :: lag
    complex(dp), intent(inout) :: value(*)
    type(c_ptr), value :: user
    type(subroutine_box) :: box
    box = transfer(user, box)
    call box%callback(lag, value(1))
  end subroutine

  recursive type(c_funptr) function convolution_caller(field) result(caller)
    integer, intent(in) :: field
    caller = c_funloc(call_real_convolution)
    if (field == VOL_COMPLEX) caller = c_funloc(call_complex_convolution)
  end function

  recursive integer function set_matrix_convolution_fn(op, m, field, k) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: m
    integer, intent(in) :: field
    external :: k
    type(subroutine_box) :: box
    type(c_funptr) :: caller
    box%callback => k
    caller = convolution_caller(field)
    status = set_matrix_convolution_fn_c(op, m, field, caller, transfer(box, c_null_ptr))
  end function

  recursive integer function set_matrix_convolution_fn_c(op, m, field, k, user) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: m
    integer, intent(in) :: field
    type(c_funptr), intent(in), value :: k
    type(c_ptr), intent(in) :: user
    status = c_set_matrix_convolution_fn(op%ptr, to_c_int(m), to_c_int(field), k, user)
  end function

  recursive integer function set_matrix_kernel_table_r(op, lags, values, interpolation)&
      & result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: lags(:)
    real(dp), intent(in), target, contiguous :: values(:, :, :)
    integer, intent(in) :: interpolation
    status = check_length("size(values, 2)", size(values, 2, int64), size(values, 1, int64))
    if (status == VOL_OK) status = check_length("size(values, 3)", size(values, 3, int64),&
        & size(lags, kind=int64))
    if (status == VOL_OK) status = c_set_matrix_kernel_table(op%ptr, size(values, 1, c_int),&
        & to_c_int(VOL_REAL), size(lags, kind=int64), c_loc(lags), c_loc(values),&
        & to_c_int(interpolation))
  end function

  recursive integer function set_matrix_kernel_table_z(op, lags, values, interpolation)&
      & result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: lags(:)
    complex(dp), intent(in), target, contiguous :: values(:, :, :)
    integer, intent(in) :: interpolation
    status = check_length("size(values, 2)", size(values, 2, int64), size(values, 1, int64))
    if (status == VOL_OK) status = check_length("size(values, 3)", size(values, 3, int64),&
        & size(lags, kind=int64))
    if (status == VOL_OK) status = c_set_matrix_kernel_table(op%ptr, size(values, 1, c_int),&
        & to_c_int(VOL_COMPLEX), size(lags, kind=int64), c_loc(lags), c_loc(values),&
        & to_c_int(interpolation))
  end function

  ! ---- Kernels from measurements ----

  recursive integer function check_parts(real_part, imaginary_part) result(status)
    type(layout), intent(in) :: real_part, imaginary_part
    status = VOL_OK
    if (imaginary_part%rank == absent .or. all(imaginary_part%extents == real_part%extents)) return
    status = refuse("real and imaginary differ in shape; pass arrays or sections that match")
  end function

  recursive integer function fit_kernel_r1(op, shape, lags, values, wanted, misfit) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: shape
    real(dp), intent(in), target, contiguous :: lags(:)
    real(dp), intent(in), target, contiguous :: values(:)
    real(dp), intent(in) :: wanted
    real(dp), intent(inout), target, optional :: misfit
    status = check_length("size(values)", size(values, kind=int64), size(lags, kind=int64))
    if (status == VOL_OK) status = packed(misfit)
  contains
    recursive integer function packed(misfit) result(status)
      real(dp), intent(inout), target, optional :: misfit
      type(c_ptr) :: misfit_address
      misfit_address = c_null_ptr
      if (present(misfit)) misfit_address = c_loc(misfit)
      status = c_fit_kernel(op%ptr, to_c_int(shape), 1_c_int, size(lags, kind=int64), c_loc(lags),&
          & c_loc(values), wanted, misfit_address)
    end function
  end function

  recursive integer function fit_spectrum_r1(op, shape, omegas, real, imaginary, wanted, misfit)&
      & result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: shape
    real(dp), intent(in), target, contiguous :: omegas(:)
    real(dp), intent(in), target, contiguous :: real(:)
    real(dp), intent(in), target, optional :: imaginary(:)
    real(dp), intent(in) :: wanted
    real(dp), intent(inout), target, optional :: misfit
    type(layout) :: imaginary_layout
    type(layout) :: real_layout
    real_layout = layout(1, [size(real, 1, int64), 1_int64, 1_int64])
    if (present(imaginary)) imaginary_layout = layout(1, [size(imaginary, 1, int64), 1_int64,&
        & 1_int64])
    status = check_length("size(real)", size(real, kind=int64), size(omegas, kind=int64))
    if (status == VOL_OK) status = check_parts(real_layout, imaginary_layout)
    if (status == VOL_OK) status = packed(imaginary, misfit)
  contains
    recursive integer function packed(imaginary, misfit) result(status)
      real(dp), intent(in), target, optional :: imaginary(*)
      real(dp), intent(inout), target, optional :: misfit
      type(c_ptr) :: imaginary_address
      type(c_ptr) :: misfit_address
      imaginary_address = c_null_ptr
      if (present(imaginary)) imaginary_address = c_loc(imaginary)
      misfit_address = c_null_ptr
      if (present(misfit)) misfit_address = c_loc(misfit)
      status = c_fit_spectrum(op%ptr, to_c_int(shape), 1_c_int, size(omegas, kind=int64),&
          & c_loc(omegas), c_loc(real), imaginary_address, wanted, misfit_address)
    end function
  end function

  recursive integer function fit_kernel_r3(op, shape, lags, values, wanted, misfit) result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: shape
    real(dp), intent(in), target, contiguous :: lags(:)
    real(dp), intent(in), target, contiguous :: values(:, :, :)
    real(dp), intent(in) :: wanted
    real(dp), intent(inout), target, optional :: misfit
    status = check_length("size(values, 2)", size(values, 2, int64), size(values, 1, int64))
    if (status == VOL_OK) status = check_length("size(values, 3)", size(values, 3, int64),&
        & size(lags, kind=int64))
    if (status == VOL_OK) status = packed(misfit)
  contains
    recursive integer function packed(misfit) result(status)
      real(dp), intent(inout), target, optional :: misfit
      type(c_ptr) :: misfit_address
      misfit_address = c_null_ptr
      if (present(misfit)) misfit_address = c_loc(misfit)
      status = c_fit_kernel(op%ptr, to_c_int(shape), size(values, 1, c_int), size(lags,&
          & kind=int64), c_loc(lags), c_loc(values), wanted, misfit_address)
    end function
  end function

  recursive integer function fit_spectrum_r3(op, shape, omegas, real, imaginary, wanted, misfit)&
      & result(status)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: shape
    real(dp), intent(in), target, contiguous :: omegas(:)
    real(dp), intent(in), target, contiguous :: real(:, :, :)
    real(dp), intent(in), target, optional :: imaginary(:, :, :)
    real(dp), intent(in) :: wanted
    real(dp), intent(inout), target, optional :: misfit
    type(layout) :: imaginary_layout
    type(layout) :: real_layout
    real_layout = layout(3, [size(real, 1, int64), size(real, 2, int64), size(real, 3, int64)])
    if (present(imaginary)) imaginary_layout = layout(3, [size(imaginary, 1, int64),&
        & size(imaginary, 2, int64), size(imaginary, 3, int64)])
    status = check_length("size(real, 2)", size(real, 2, int64), size(real, 1, int64))
    if (status == VOL_OK) status = check_length("size(real, 3)", size(real, 3, int64),&
        & size(omegas, kind=int64))
    if (status == VOL_OK) status = check_parts(real_layout, imaginary_layout)
    if (status == VOL_OK) status = packed(imaginary, misfit)
  contains
    recursive integer function packed(imaginary, misfit) result(status)
      real(dp), intent(in), target, optional :: imaginary(*)
      real(dp), intent(inout), target, optional :: misfit
      type(c_ptr) :: imaginary_address
      type(c_ptr) :: misfit_address
      imaginary_address = c_null_ptr
      if (present(imaginary)) imaginary_address = c_loc(imaginary)
      misfit_address = c_null_ptr
      if (present(misfit)) misfit_address = c_loc(misfit)
      status = c_fit_spectrum(op%ptr, to_c_int(shape), size(real, 1, c_int), size(omegas,&
          & kind=int64), c_loc(omegas), c_loc(real), imaginary_address, wanted, misfit_address)
    end function
  end function

  !> Tells whether a fitted, modal or Prony kernel is passive, so that it never creates energy.
  recursive integer function vol_passivity(op, deficit, omega) result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(inout), target, optional :: deficit
    real(dp), intent(inout), target, optional :: omega
    status = packed(deficit, omega)
  contains
    recursive integer function packed(deficit, omega) result(status)
      real(dp), intent(inout), target, optional :: deficit
      real(dp), intent(inout), target, optional :: omega
      type(c_ptr) :: deficit_address
      type(c_ptr) :: omega_address
      deficit_address = c_null_ptr
      if (present(deficit)) deficit_address = c_loc(deficit)
      omega_address = c_null_ptr
      if (present(omega)) omega_address = c_loc(omega)
      status = c_passivity(op%ptr, deficit_address, omega_address)
    end function
  end function

  ! ---- Models ----

  ! Terms of n modes with m x m weights, where `frequencies` and `sines` may be absent.
  recursive integer function check_terms(m, n, rates, frequencies, cosines, sines) result(status)
    integer(int64), intent(in) :: m, n
    type(layout), intent(in) :: rates, frequencies, cosines, sines
    status = check_modes("rates", rates, 1_int64, n)
    if (status == VOL_OK) status = check_modes("frequencies", frequencies, 1_int64, n)
    if (status == VOL_OK) status = check_modes("cosines", cosines, m, n)
    if (status == VOL_OK) status = check_modes("sines", sines, m, n)
  end function

  recursive integer function check_modes(name, a, m, n) result(status)
    character(*), intent(in) :: name
    type(layout), intent(in) :: a
    integer(int64), intent(in) :: m, n
    status = VOL_OK
    if (a%rank == 3) status = check_length("size("//name//", 1)", a%extents(1), m)
    if (a%rank == 3 .and. status == VOL_OK) &
      status = check_length("size("//name//", 2)", a%extents(2), m)
    if (a%rank /= absent .and. status == VOL_OK) &
      status = check_length("size("//name//")", product(a%extents), m * m * n)
  end function

  recursive integer function check_model_terms(model, rates, frequencies, cosines, sines) &
    result(status)
    type(vol_model), intent(in) :: model
    type(layout), intent(in) :: rates, frequencies, cosines, sines
    integer(c_int), target :: m
    integer(c_int64_t), target :: n
    status = c_model_shape(model%ptr, c_loc(m), c_loc(n))
    if (status == VOL_OK) status = check_terms(int(m, int64), n, rates, frequencies, cosines, sines)
  end function

  recursive integer function set_modal_kernel_r1(op, rates, frequencies, cosines, sines)&
      & result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: rates(:)
    real(dp), intent(in), target, optional :: frequencies(:)
    real(dp), intent(in), target, contiguous :: cosines(:)
    real(dp), intent(in), target, optional :: sines(:)
    type(layout) :: sines_layout
    type(layout) :: cosines_layout
    type(layout) :: frequencies_layout
    type(layout) :: rates_layout
    rates_layout = layout(1, [size(rates, 1, int64), 1_int64, 1_int64])
    if (present(frequencies)) frequencies_layout = layout(1, [size(frequencies, 1, int64),&
        & 1_int64, 1_int64])
    cosines_layout = layout(1, [size(cosines, 1, int64), 1_int64, 1_int64])
    if (present(sines)) sines_layout = layout(1, [size(sines, 1, int64), 1_int64, 1_int64])
    status = check_terms(int(1, int64), size(rates, kind=int64), rates_layout, frequencies_layout,&
        & cosines_layout, sines_layout)
    if (status == VOL_OK) status = packed(frequencies, sines)
  contains
    recursive integer function packed(frequencies, sines) result(status)
      real(dp), intent(in), target, optional :: frequencies(*)
      real(dp), intent(in), target, optional :: sines(*)
      type(c_ptr) :: frequencies_address
      type(c_ptr) :: sines_address
      frequencies_address = c_null_ptr
      if (present(frequencies)) frequencies_address = c_loc(frequencies)
      sines_address = c_null_ptr
      if (present(sines)) sines_address = c_loc(sines)
      status = c_set_modal_kernel(op%ptr, to_c_int(1), size(rates, kind=int64), c_loc(rates),&
          & frequencies_address, c_loc(cosines), sines_address)
    end function
  end function

  recursive integer function model_terms_r1(model, rates, frequencies, cosines, sines)&
      & result(status)
    type(vol_model), intent(in) :: model
    real(dp), intent(inout), target, contiguous :: rates(:)
    real(dp), intent(inout), target, optional :: frequencies(:)
    real(dp), intent(inout), target, contiguous :: cosines(:)
    real(dp), intent(inout), target, optional :: sines(:)
    type(layout) :: sines_layout
    type(layout) :: cosines_layout
    type(layout) :: frequencies_layout
    type(layout) :: rates_layout
    rates_layout = layout(1, [size(rates, 1, int64), 1_int64, 1_int64])
    if (present(frequencies)) frequencies_layout = layout(1, [size(frequencies, 1, int64),&
        & 1_int64, 1_int64])
    cosines_layout = layout(1, [size(cosines, 1, int64), 1_int64, 1_int64])
    if (present(sines)) sines_layout = layout(1, [size(sines, 1, int64), 1_int64, 1_int64])
    status = check_model_terms(model, rates_layout, frequencies_layout, cosines_layout,&
        & sines_layout)
    if (status == VOL_OK) status = packed(frequencies, sines)
  contains
    recursive integer function packed(frequencies, sines) result(status)
      real(dp), intent(inout), target, optional :: frequencies(*)
      real(dp), intent(inout), target, optional :: sines(*)
      type(c_ptr) :: frequencies_address
      type(c_ptr) :: sines_address
      frequencies_address = c_null_ptr
      if (present(frequencies)) frequencies_address = c_loc(frequencies)
      sines_address = c_null_ptr
      if (present(sines)) sines_address = c_loc(sines)
      status = c_model_terms(model%ptr, c_loc(rates), frequencies_address, c_loc(cosines),&
          & sines_address)
    end function
  end function

  recursive integer function set_modal_kernel_r3(op, rates, frequencies, cosines, sines)&
      & result(status)
    type(vol_op), intent(in) :: op
    real(dp), intent(in), target, contiguous :: rates(:)
    real(dp), intent(in), target, optional :: frequencies(:)
    real(dp), intent(in), target, contiguous :: cosines(:, :, :)
    real(dp), intent(in), target, optional :: sines(:, :, :)
    type(layout) :: sines_layout
    type(layout) :: cosines_layout
    type(layout) :: frequencies_layout
    type(layout) :: rates_layout
    rates_layout = layout(1, [size(rates, 1, int64), 1_int64, 1_int64])
    if (present(frequencies)) frequencies_layout = layout(1, [size(frequencies, 1, int64),&
        & 1_int64, 1_int64])
    cosines_layout = layout(3, [size(cosines, 1, int64), size(cosines, 2, int64), size(cosines, 3,&
        & int64)])
    if (present(sines)) sines_layout = layout(3, [size(sines, 1, int64), size(sines, 2, int64),&
        & size(sines, 3, int64)])
    status = check_terms(int(size(cosines, 1), int64), size(rates, kind=int64), rates_layout,&
        & frequencies_layout, cosines_layout, sines_layout)
    if (status == VOL_OK) status = packed(frequencies, sines)
  contains
    recursive integer function packed(frequencies, sines) result(status)
      real(dp), intent(in), target, optional :: frequencies(*)
      real(dp), intent(in), target, optional :: sines(*)
      type(c_ptr) :: frequencies_address
      type(c_ptr) :: sines_address
      frequencies_address = c_null_ptr
      if (present(frequencies)) frequencies_address = c_loc(frequencies)
      sines_address = c_null_ptr
      if (present(sines)) sines_address = c_loc(sines)
      status = c_set_modal_kernel(op%ptr, to_c_int(size(cosines, 1)), size(rates, kind=int64),&
          & c_loc(rates), frequencies_address, c_loc(cosines), sines_address)
    end function
  end function

  recursive integer function model_terms_r3(model, rates, frequencies, cosines, sines)&
      & result(status)
    type(vol_model), intent(in) :: model
    real(dp), intent(inout), target, contiguous :: rates(:)
    real(dp), intent(inout), target, optional :: frequencies(:)
    real(dp), intent(inout), target, contiguous :: cosines(:, :, :)
    real(dp), intent(inout), target, optional :: sines(:, :, :)
    type(layout) :: sines_layout
    type(layout) :: cosines_layout
    type(layout) :: frequencies_layout
    type(layout) :: rates_layout
    rates_layout = layout(1, [size(rates, 1, int64), 1_int64, 1_int64])
    if (present(frequencies)) frequencies_layout = layout(1, [size(frequencies, 1, int64),&
        & 1_int64, 1_int64])
    cosines_layout = layout(3, [size(cosines, 1, int64), size(cosines, 2, int64), size(cosines, 3,&
        & int64)])
    if (present(sines)) sines_layout = layout(3, [size(sines, 1, int64), size(sines, 2, int64),&
        & size(sines, 3, int64)])
    status = check_model_terms(model, rates_layout, frequencies_layout, cosines_layout,&
        & sines_layout)
    if (status == VOL_OK) status = packed(frequencies, sines)
  contains
    recursive integer function packed(frequencies, sines) result(status)
      real(dp), intent(inout), target, optional :: frequencies(*)
      real(dp), intent(inout), target, optional :: sines(*)
      type(c_ptr) :: frequencies_address
      type(c_ptr) :: sines_address
      frequencies_address = c_null_ptr
      if (present(frequencies)) frequencies_address = c_loc(frequencies)
      sines_address = c_null_ptr
      if (present(sines)) sines_address = c_loc(sines)
      status = c_model_terms(model%ptr, c_loc(rates), frequencies_address, c_loc(cosines),&
          & sines_address)
    end function
  end function

  !> Makes a model of the kernel k(t-s), the integrand and the tolerance of `kernel`, which can be
  !> destroyed afterwards.
  recursive integer function vol_model_create(kernel, shortest, span, model) result(status)
    type(vol_op), intent(in) :: kernel
    real(dp), intent(in) :: shortest
    real(dp), intent(in) :: span
    type(vol_model), intent(inout) :: model
    status = c_model_create(kernel%ptr, shortest, span, model%ptr)
  end function

  !> Frees what the handle holds, and empties it. An empty handle is allowed.
  recursive subroutine vol_model_destroy(model)
    type(vol_model), intent(inout) :: model
    call c_model_destroy(model%ptr)
    model%ptr = c_null_ptr
  end subroutine

  !> Gives the size m of the model's weights, and the number n of its modes.
  recursive integer function vol_model_shape(model, m, n) result(status)
    type(vol_model), intent(in) :: model
    integer, intent(inout) :: m
    integer, intent(inout) :: n
    integer(c_int), target :: m_answer
    integer(c_int64_t), target :: n_answer
    status = c_model_shape(model%ptr, c_loc(m_answer), c_loc(n_answer))
    if (status == VOL_OK) m = int(m_answer, kind(m))
    if (status == VOL_OK) status = check_count(n_answer, int(huge(n), int64))
    if (status == VOL_OK) n = int(n_answer, kind(n))
  end function

  !> Gives the doubles in the state of `dim` doubles that share a clock, such as the strains of
  !> one Gauss point.
  recursive integer function vol_model_state_size(model, dim, doubles) result(status)
    type(vol_model), intent(in) :: model
    integer, intent(in) :: dim
    integer, intent(inout) :: doubles
    integer(c_int64_t), target :: doubles_answer
    status = c_model_state_size(model%ptr, int(dim, int64), c_loc(doubles_answer))
    if (status == VOL_OK) status = check_count(doubles_answer, int(huge(doubles), int64))
    if (status == VOL_OK) doubles = int(doubles_answer, kind(doubles))
  end function

  recursive integer(c_int) function call_describe_fn(key, kernel, user) bind(c, name="")
    real(dp), intent(in) :: key(*)
    type(c_ptr), value :: kernel, user
    type(describe_fn_box) :: box
    procedure(vol_describe_fn), pointer :: callback
    box = transfer(user, box)
    callback => box%callback
    call_describe_fn = to_c_int(callback(key, vol_op(kernel)))
  end function

  recursive integer function model_once(key, shortest, span, model, describe) result(status)
    real(dp), intent(in), target, contiguous :: key(:)
    real(dp), intent(in) :: shortest
    real(dp), intent(in) :: span
    type(vol_model), intent(inout) :: model
    procedure(vol_describe_fn) :: describe
    type(describe_fn_box) :: box
    type(c_funptr) :: caller
    box%callback => describe
    caller = c_funloc(call_describe_fn)
    status = model_once_c(key, shortest, span, model, caller, transfer(box, c_null_ptr))
  end function

  recursive integer function model_once_c(key, shortest, span, model, describe, user) result(status)
    real(dp), intent(in), target, contiguous :: key(:)
    real(dp), intent(in) :: shortest
    real(dp), intent(in) :: span
    type(vol_model), intent(inout) :: model
    type(c_funptr), intent(in), value :: describe
    type(c_ptr), intent(in) :: user
    status = c_model_once(size(key, kind=int64), c_loc(key), shortest, span, model%ptr, describe,&
        & user)
  end function

  recursive integer function check_model_step(model, f_old, f_new, state_old, state_new, y,&
      & weight) &
    result(status)
    type(vol_model), intent(in) :: model
    type(layout), intent(in) :: f_old, f_new, state_old, state_new, y, weight
    integer(c_int), target :: m
    integer(c_int64_t), target :: dim, doubles, n
    dim = f_old%extents(1)
    status = check_length("size(f_new)", f_new%extents(1), dim)
    if (status == VOL_OK) status = check_array("y", y, dim, 1_int64)
    if (status == VOL_OK) status = c_model_state_size(model%ptr, dim, c_loc(doubles))
    if (status == VOL_OK) status = check_array("state_old", state_old, doubles, 1_int64)
    if (status == VOL_OK) status = check_array("state_new", state_new, doubles, 1_int64)
    if (status /= VOL_OK .or. weight%rank == absent) return
    status = c_model_shape(model%ptr, c_loc(m), c_loc(n))
    if (status == VOL_OK) status = check_array("weight", weight, int(m, int64), int(m, int64))
  end function

  recursive integer function model_step_r0_r0(model, h, f_old, f_new, state_old, state_new, y,&
      & weight) result(status)
    type(vol_model), intent(in) :: model
    real(dp), intent(in) :: h
    real(dp), intent(in), target :: f_old
    real(dp), intent(in), target :: f_new
    real(dp), intent(in), target, contiguous :: state_old(:)
    real(dp), intent(inout), target, optional :: state_new(:)
    real(dp), intent(inout), target, optional :: y
    real(dp), intent(inout), target, optional :: weight
    type(layout) :: weight_layout
    type(layout) :: y_layout
    type(layout) :: state_new_layout
    type(layout) :: state_old_layout
    type(layout) :: f_new_layout
    type(layout) :: f_old_layout
    f_old_layout = layout(0, [1_int64, 1_int64, 1_int64])
    f_new_layout = layout(0, [1_int64, 1_int64, 1_int64])
    state_old_layout = layout(1, [size(state_old, 1, int64), 1_int64, 1_int64])
    if (present(state_new)) state_new_layout = layout(1, [size(state_new, 1, int64), 1_int64,&
        & 1_int64])
    if (present(y)) y_layout = layout(0, [1_int64, 1_int64, 1_int64])
    if (present(weight)) weight_layout = layout(0, [1_int64, 1_int64, 1_int64])
    status = check_model_step(model, f_old_layout, f_new_layout, state_old_layout,&
        & state_new_layout, y_layout, weight_layout)
    if (status == VOL_OK) status = packed(state_new, y, weight)
  contains
    recursive integer function packed(state_new, y, weight) result(status)
      real(dp), intent(inout), target, optional :: state_new(*)
      real(dp), intent(inout), target, optional :: y
      real(dp), intent(inout), target, optional :: weight
      type(c_ptr) :: state_new_address
      type(c_ptr) :: y_address
      type(c_ptr) :: weight_address
      state_new_address = c_null_ptr
      if (present(state_new)) state_new_address = c_loc(state_new)
      y_address = c_null_ptr
      if (present(y)) y_address = c_loc(y)
      weight_address = c_null_ptr
      if (present(weight)) weight_address = c_loc(weight)
      status = c_model_step(model%ptr, f_old_layout%extents(1), h, c_loc(f_old), c_loc(f_new),&
          & c_loc(state_old), state_new_address, y_address, weight_address)
    end function
  end function

  recursive integer function model_step_r1_r0(model, h, f_old, f_new, state_old, state_new, y,&
      & weight) result(status)
    type(vol_model), intent(in) :: model
    real(dp), intent(in) :: h
    real(dp), intent(in), target, contiguous :: f_old(:)
    real(dp), intent(in), target, contiguous :: f_new(:)
    real(dp), intent(in), target, contiguous :: state_old(:)
    real(dp), intent(inout), target, optional :: state_new(:)
    real(dp), intent(inout), target, optional :: y(:)
    real(dp), intent(inout), target, optional :: weight
    type(layout) :: weight_layout
    type(layout) :: y_layout
    type(layout) :: state_new_layout
    type(layout) :: state_old_layout
    type(layout) :: f_new_layout
    type(layout) :: f_old_layout
    f_old_layout = layout(1, [size(f_old, 1, int64), 1_int64, 1_int64])
    f_new_layout = layout(1, [size(f_new, 1, int64), 1_int64, 1_int64])
    state_old_layout = layout(1, [size(state_old, 1, int64), 1_int64, 1_int64])
    if (present(state_new)) state_new_layout = layout(1, [size(state_new, 1, int64), 1_int64,&
        & 1_int64])
    if (present(y)) y_layout = layout(1, [size(y, 1, int64), 1_int64, 1_int64])
    if (present(weight)) weight_layout = layout(0, [1_int64, 1_int64, 1_int64])
    status = check_model_step(model, f_old_layout, f_new_layout, state_old_layout,&
        & state_new_layout, y_layout, weight_layout)
    if (status == VOL_OK) status = packed(state_new, y, weight)
  contains
    recursive integer function packed(state_new, y, weight) result(status)
      real(dp), intent(inout), target, optional :: state_new(*)
      real(dp), intent(inout), target, optional :: y(*)
      real(dp), intent(inout), target, optional :: weight
      type(c_ptr) :: state_new_address
      type(c_ptr) :: y_address
      type(c_ptr) :: weight_address
      state_new_address = c_null_ptr
      if (present(state_new)) state_new_address = c_loc(state_new)
      y_address = c_null_ptr
      if (present(y)) y_address = c_loc(y)
      weight_address = c_null_ptr
      if (present(weight)) weight_address = c_loc(weight)
      status = c_model_step(model%ptr, f_old_layout%extents(1), h, c_loc(f_old), c_loc(f_new),&
          & c_loc(state_old), state_new_address, y_address, weight_address)
    end function
  end function

  recursive integer function model_step_r1_r2(model, h, f_old, f_new, state_old, state_new, y,&
      & weight) result(status)
    type(vol_model), intent(in) :: model
    real(dp), intent(in) :: h
    real(dp), intent(in), target, contiguous :: f_old(:)
    real(dp), intent(in), target, contiguous :: f_new(:)
    real(dp), intent(in), target, contiguous :: state_old(:)
    real(dp), intent(inout), target, optional :: state_new(:)
    real(dp), intent(inout), target, optional :: y(:)
    real(dp), intent(inout), target, contiguous :: weight(:, :)
    type(layout) :: weight_layout
    type(layout) :: y_layout
    type(layout) :: state_new_layout
    type(layout) :: state_old_layout
    type(layout) :: f_new_layout
    type(layout) :: f_old_layout
    f_old_layout = layout(1, [size(f_old, 1, int64), 1_int64, 1_int64])
    f_new_layout = layout(1, [size(f_new, 1, int64), 1_int64, 1_int64])
    state_old_layout = layout(1, [size(state_old, 1, int64), 1_int64, 1_int64])
    if (present(state_new)) state_new_layout = layout(1, [size(state_new, 1, int64), 1_int64,&
        & 1_int64])
    if (present(y)) y_layout = layout(1, [size(y, 1, int64), 1_int64, 1_int64])
    weight_layout = layout(2, [size(weight, 1, int64), size(weight, 2, int64), 1_int64])
    status = check_model_step(model, f_old_layout, f_new_layout, state_old_layout,&
        & state_new_layout, y_layout, weight_layout)
    if (status == VOL_OK) status = packed(state_new, y)
  contains
    recursive integer function packed(state_new, y) result(status)
      real(dp), intent(inout), target, optional :: state_new(*)
      real(dp), intent(inout), target, optional :: y(*)
      type(c_ptr) :: state_new_address
      type(c_ptr) :: y_address
      state_new_address = c_null_ptr
      if (present(state_new)) state_new_address = c_loc(state_new)
      y_address = c_null_ptr
      if (present(y)) y_address = c_loc(y)
      status = c_model_step(model%ptr, f_old_layout%extents(1), h, c_loc(f_old), c_loc(f_new),&
          & c_loc(state_old), state_new_address, y_address, c_loc(weight))
    end function
  end function

  ! ---- The solver's equation ----

  !> Makes a solver for `dim` unknowns from the time `t0`.
  recursive integer function vol_solver_create(equation, dim, t0, solver) result(status)
    integer, intent(in) :: equation
    integer, intent(in) :: dim
    real(dp), intent(in) :: t0
    type(vol_solver), intent(inout) :: solver
    status = c_solver_create(to_c_int(equation), int(dim, int64), t0, solver%ptr)
  end function

  !> Frees what the handle holds, and empties it. An empty handle is allowed.
  recursive subroutine vol_solver_destroy(solver)
    type(vol_solver), intent(inout) :: solver
    call c_solver_destroy(solver%ptr)
    solver%ptr = c_null_ptr
  end subroutine

  recursive integer(c_int) function call_field_fn(t, y, out, user) result(answer) bind(c, name="")
    real(c_double), value :: t
    real(dp), intent(in) :: y(*)
    real(dp), intent(inout) :: out(*)
    type(c_ptr), value :: user
    type(field_fn_box) :: box
    procedure(vol_field_fn), pointer :: callback
    box = transfer(user, box)
    callback => box%callback
    answer = to_c_int(callback(t, y, out))
  end function

  recursive integer(c_int) function call_mass_fn(t, out, user) result(answer) bind(c, name="")
    real(c_double), value :: t
    real(dp), intent(inout) :: out(*)
    type(c_ptr), value :: user
    type(mass_fn_box) :: box
    procedure(vol_mass_fn), pointer :: callback
    box = transfer(user, box)
    callback => box%callback
    answer = to_c_int(callback(t, out))
  end function

  recursive integer function solver_set_source_fn(solver, g) result(status)
    type(vol_solver), intent(in) :: solver
    procedure(vol_field_fn) :: g
    type(field_fn_box) :: box
    type(c_funptr) :: caller
    box%callback => g
    caller = c_funloc(call_field_fn)
    status = solver_set_source_fn_c(solver, caller, transfer(box, c_null_ptr))
  end function

  recursive integer function solver_set_source_fn_c(solver, g, user) result(status)
    type(vol_solver), intent(in) :: solver
    type(c_funptr), intent(in), value :: g
    type(c_ptr), intent(in) :: user
    status = c_solver_set_source_fn(solver%ptr, g, user)
  end function

  recursive integer function solver_add_memory(solver, kernel, f) result(status)
    type(vol_solver), intent(in) :: solver
    type(vol_op), intent(in) :: kernel
    procedure(vol_field_fn) :: f
    type(field_fn_box) :: box
    type(c_funptr) :: caller
    box%callback => f
    caller = c_funloc(call_field_fn)
    status = solver_add_memory_c(solver, kernel, caller, transfer(box, c_null_ptr))
  end function

  recursive integer function solver_add_memory_c(solver, kernel, f, user) result(status)
    type(vol_solver), intent(in) :: solver
    type(vol_op), intent(in) :: kernel
    type(c_funptr), intent(in), value :: f
    type(c_ptr), intent(in) :: user
    status = c_solver_add_memory(solver%ptr, kernel%ptr, f, user)
  end function

  recursive integer function solver_add_partial_memory(solver, kernel, components, f) result(status)
    type(vol_solver), intent(in) :: solver
    type(vol_op), intent(in) :: kernel
    integer, intent(in) :: components(:)
    procedure(vol_field_fn) :: f
    type(field_fn_box) :: box
    type(c_funptr) :: caller
    box%callback => f
    caller = c_funloc(call_field_fn)
    status = solver_add_partial_memory_c(solver, kernel, components, caller, transfer(box,&
        & c_null_ptr))
  end function

  recursive integer function solver_add_partial_memory_c(solver, kernel, components, f, user)&
      & result(status)
    type(vol_solver), intent(in) :: solver
    type(vol_op), intent(in) :: kernel
    integer, intent(in) :: components(:)
    type(c_funptr), intent(in), value :: f
    type(c_ptr), intent(in) :: user
    integer(c_int64_t), allocatable, target :: components_from_0(:)
    status = count_from_0(components, components_from_0)
    if (status == VOL_OK) status = c_solver_add_partial_memory(solver%ptr, kernel%ptr,&
        & size(components, kind=int64), c_loc(components_from_0), f, user)
  end function

  recursive integer function solver_set_source_jacobian_fn(solver, jacobian) result(status)
    type(vol_solver), intent(in) :: solver
    integer, external :: jacobian
    type(function_box) :: box
    type(c_funptr) :: caller
    box%callback => jacobian
    caller = c_funloc(call_field_fn)
    status = solver_set_source_jacobian_fn_c(solver, caller, transfer(box, c_null_ptr))
  end function

  recursive integer function solver_set_source_jacobian_fn_c(solver, jacobian, user) result(status)
    type(vol_solver), intent(in) :: solver
    type(c_funptr), intent(in), value :: jacobian
    type(c_ptr), intent(in) :: user
    status = c_solver_set_source_jacobian_fn(solver%ptr, jacobian, user)
  end function

  recursive integer function solver_set_memory_jacobian_fn(solver, memory, jacobian) result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(in) :: memory
    integer, external :: jacobian
    type(function_box) :: box
    type(c_funptr) :: caller
    box%callback => jacobian
    caller = c_funloc(call_field_fn)
    status = solver_set_memory_jacobian_fn_c(solver, memory, caller, transfer(box, c_null_ptr))
  end function

  recursive integer function solver_set_memory_jacobian_fn_c(solver, memory, jacobian, user)&
      & result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(in) :: memory
    type(c_funptr), intent(in), value :: jacobian
    type(c_ptr), intent(in) :: user
    status = c_solver_set_memory_jacobian_fn(solver%ptr, memory - 1_int64, jacobian, user)
  end function

  recursive integer function solver_set_mass_fn(solver, m) result(status)
    type(vol_solver), intent(in) :: solver
    integer, external :: m
    type(function_box) :: box
    type(c_funptr) :: caller
    box%callback => m
    caller = c_funloc(call_mass_fn)
    status = solver_set_mass_fn_c(solver, caller, transfer(box, c_null_ptr))
  end function

  recursive integer function solver_set_mass_fn_c(solver, m, user) result(status)
    type(vol_solver), intent(in) :: solver
    type(c_funptr), intent(in), value :: m
    type(c_ptr), intent(in) :: user
    status = c_solver_set_mass_fn(solver%ptr, m, user)
  end function

  !> Declares that all Jacobians and the mass matrix have `lower` diagonals below the main one and
  !> `upper` above.
  recursive integer function vol_solver_set_band(solver, lower, upper) result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(in) :: lower
    integer, intent(in) :: upper
    status = c_solver_set_band(solver%ptr, int(lower, int64), int(upper, int64))
  end function

  !> Column j of all Jacobians and the mass matrix has the rows rows(starts(j):starts(j + 1) - 1).
  !> Both arrays count from 1, and `starts` has dim + 1 numbers.
  recursive integer function vol_solver_set_sparsity(solver, starts, rows) result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(in) :: starts(:)
    integer, intent(in) :: rows(:)
    integer(c_int64_t), allocatable, target :: starts_from_0(:)
    integer(c_int64_t), allocatable, target :: rows_from_0(:)
    status = check_unknowns(solver, "size(starts) - 1", size(starts, kind=int64) - 1)
    if (status == VOL_OK) status = check_length("size(rows)", size(rows, kind=int64),&
        & starts(size(starts)) - 1_int64)
    if (status == VOL_OK) status = count_from_0(starts, starts_from_0)
    if (status == VOL_OK) status = count_from_0(rows, rows_from_0)
    if (status == VOL_OK) status = c_solver_set_sparsity(solver%ptr, c_loc(starts_from_0),&
        & c_loc(rows_from_0))
  end function

  !> Sets constant delays. In every callback, component i at t - delays(j) is then y(i + j * dim).
  recursive integer function vol_solver_set_delays(solver, delays) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in), target, contiguous :: delays(:)
    status = c_solver_set_delays(solver%ptr, size(delays, kind=int64), c_loc(delays))
  end function

  recursive integer(c_int) function call_prehistory_fn(t, y, user) result(answer) bind(c, name="")
    real(c_double), value :: t
    real(dp), intent(inout) :: y(*)
    type(c_ptr), value :: user
    type(prehistory_fn_box) :: box
    procedure(vol_prehistory_fn), pointer :: callback
    box = transfer(user, box)
    callback => box%callback
    answer = to_c_int(callback(t, y))
  end function

  recursive integer function solver_set_prehistory_fn(solver, start, y) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in) :: start
    procedure(vol_prehistory_fn) :: y
    type(prehistory_fn_box) :: box
    type(c_funptr) :: caller
    box%callback => y
    caller = c_funloc(call_prehistory_fn)
    status = solver_set_prehistory_fn_c(solver, start, caller, transfer(box, c_null_ptr))
  end function

  recursive integer function solver_set_prehistory_fn_c(solver, start, y, user) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in) :: start
    type(c_funptr), intent(in), value :: y
    type(c_ptr), intent(in) :: user
    status = c_solver_set_prehistory_fn(solver%ptr, start, y, user)
  end function

  recursive integer function solver_set_event_fn(solver, n, g) result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(in) :: n
    procedure(vol_field_fn) :: g
    type(field_fn_box) :: box
    type(c_funptr) :: caller
    box%callback => g
    caller = c_funloc(call_field_fn)
    status = solver_set_event_fn_c(solver, n, caller, transfer(box, c_null_ptr))
  end function

  recursive integer function solver_set_event_fn_c(solver, n, g, user) result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(in) :: n
    type(c_funptr), intent(in), value :: g
    type(c_ptr), intent(in) :: user
    status = c_solver_set_event_fn(solver%ptr, int(n, int64), g, user)
  end function

  recursive integer function check_unknowns(solver, name, length) result(status)
    type(vol_solver), intent(in) :: solver
    character(*), intent(in) :: name
    integer(int64), intent(in) :: length
    integer(c_int64_t), target :: dim
    status = c_solver_dim(solver%ptr, c_loc(dim))
    if (status == VOL_OK) status = check_length(name, length, dim)
  end function

  !> Sets y(t0) for a differential equation, or the first Newton guess for an integral equation.
  recursive integer function vol_solver_set_initial_value(solver, y0) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in), target, contiguous :: y0(:)
    status = check_unknowns(solver, "size(y0)", size(y0, kind=int64))
    if (status == VOL_OK) status = c_solver_set_initial_value(solver%ptr, c_loc(y0))
  end function

  !> Sets y'(t0), dim doubles, which count for Caputo orders above 1.
  recursive integer function vol_solver_set_initial_slope(solver, slopes) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in), target, contiguous :: slopes(:)
    status = check_unknowns(solver, "size(slopes)", size(slopes, kind=int64))
    if (status == VOL_OK) status = c_solver_set_initial_slope(solver%ptr, c_loc(slopes))
  end function

  !> Sets each component's Caputo order, above 0 and below 2.
  recursive integer function vol_solver_set_orders(solver, orders) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in), target, contiguous :: orders(:)
    status = check_unknowns(solver, "size(orders)", size(orders, kind=int64))
    if (status == VOL_OK) status = c_solver_set_orders(solver%ptr, c_loc(orders))
  end function

  ! ---- The solver's options ----

  !> Each step's error in a component is held below relative * |y| + absolute.
  recursive integer function vol_solver_set_tolerances(solver, relative, absolute) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in) :: relative
    real(dp), intent(in) :: absolute
    status = c_solver_set_tolerances(solver%ptr, relative, absolute)
  end function

  !> Sets an absolute tolerance for each component.
  recursive integer function vol_solver_set_absolute_tolerances(solver, absolute) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in), target, contiguous :: absolute(:)
    status = check_unknowns(solver, "size(absolute)", size(absolute, kind=int64))
    if (status == VOL_OK) status = c_solver_set_absolute_tolerances(solver%ptr, c_loc(absolute))
  end function

  !> Sets the scheme.
  recursive integer function vol_solver_set_scheme(solver, scheme, points) result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(in) :: scheme
    integer, intent(in) :: points
    status = c_solver_set_scheme(solver%ptr, to_c_int(scheme), to_c_int(points))
  end function

  !> Takes steps of size `h`, without error control.
  recursive integer function vol_solver_set_fixed_step(solver, h) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in) :: h
    status = c_solver_set_fixed_step(solver%ptr, h)
  end function

  !> Sets the size that the first step is tried with.
  recursive integer function vol_solver_set_first_step(solver, h) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in) :: h
    status = c_solver_set_first_step(solver%ptr, h)
  end function

  !> Bounds the chosen steps, at any time.
  recursive integer function vol_solver_set_step_limits(solver, shortest, longest) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in) :: shortest
    real(dp), intent(in) :: longest
    status = c_solver_set_step_limits(solver%ptr, shortest, longest)
  end function

  !> Limits the steps of one call, at any time.
  recursive integer function vol_solver_set_max_steps(solver, steps) result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(in) :: steps
    status = c_solver_set_max_steps(solver%ptr, int(steps, int64))
  end function

  !> Makes a step end at `t`, where the solution has a kink or a callback jumps.
  recursive integer function vol_solver_add_stop_time(solver, t) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in) :: t
    status = c_solver_add_stop_time(solver%ptr, t)
  end function

  !> Optional: no step ends after `t_end`, and no callback is asked about a later time.
  recursive integer function vol_solver_set_horizon(solver, t_end) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in) :: t_end
    status = c_solver_set_horizon(solver%ptr, t_end)
  end function

  ! ---- Solving ----

  !> Steps on as far as needed and writes y(t).
  recursive integer function vol_solver_advance(solver, t, y) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in) :: t
    real(dp), intent(inout), target, contiguous :: y(:)
    status = check_unknowns(solver, "size(y)", size(y, kind=int64))
    if (status == VOL_OK) status = c_solver_advance(solver%ptr, t, c_loc(y))
  end function

  !> As vol_solver_advance, but ends at the first event and gives its index, or 0 if it reached t.
  recursive integer function vol_solver_advance_to_event(solver, t, reached, y, event)&
      & result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in) :: t
    real(dp), intent(inout), target :: reached
    real(dp), intent(inout), target, contiguous :: y(:)
    integer, intent(inout) :: event
    integer(c_int64_t), target :: event_answer
    status = check_unknowns(solver, "size(y)", size(y, kind=int64))
    if (status == VOL_OK) status = c_solver_advance_to_event(solver%ptr, t, c_loc(reached),&
        & c_loc(y), c_loc(event_answer))
    if (status == VOL_OK) status = check_count(event_answer + 1, int(huge(event), int64))
    if (status == VOL_OK) event = int(event_answer + 1, kind(event))
  end function

  !> Lets a differential equation go on from this `y`, at the event or stop time that the last
  !> call ended on.
  recursive integer function vol_solver_jump(solver, y) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(in), target, contiguous :: y(:)
    status = check_unknowns(solver, "size(y)", size(y, kind=int64))
    if (status == VOL_OK) status = c_solver_jump(solver%ptr, c_loc(y))
  end function

  !> Takes one step, and writes the time and the solution at its end.
  recursive integer function vol_solver_step(solver, t, y) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(inout), target :: t
    real(dp), intent(inout), target, contiguous :: y(:)
    status = check_unknowns(solver, "size(y)", size(y, kind=int64))
    if (status == VOL_OK) status = c_solver_step(solver%ptr, c_loc(t), c_loc(y))
  end function

  !> Gives the end of the last step, which may lie after the last time asked for.
  recursive integer function vol_solver_time(solver, t) result(status)
    type(vol_solver), intent(in) :: solver
    real(dp), intent(inout), target :: t
    status = c_solver_time(solver%ptr, c_loc(t))
  end function

  !> Gives the number of unknowns.
  recursive integer function vol_solver_dim(solver, dim) result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(inout) :: dim
    integer(c_int64_t), target :: dim_answer
    status = c_solver_dim(solver%ptr, c_loc(dim_answer))
    if (status == VOL_OK) status = check_count(dim_answer, int(huge(dim), int64))
    if (status == VOL_OK) dim = int(dim_answer, kind(dim))
  end function

  recursive integer function solver_count_int32(solver, what, count) result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(in) :: what
    integer(int32), intent(inout) :: count
    integer(c_int64_t), target :: count_answer
    status = c_solver_count(solver%ptr, to_c_int(what), c_loc(count_answer))
    if (status == VOL_OK) status = check_count(count_answer, int(huge(count), int64))
    if (status == VOL_OK) count = int(count_answer, kind(count))
  end function

  recursive integer function solver_memory_int32(solver, bytes) result(status)
    type(vol_solver), intent(in) :: solver
    integer(int32), intent(inout) :: bytes
    integer(c_int64_t), target :: bytes_answer
    status = c_solver_memory(solver%ptr, c_loc(bytes_answer))
    if (status == VOL_OK) status = check_count(bytes_answer, int(huge(bytes), int64))
    if (status == VOL_OK) bytes = int(bytes_answer, kind(bytes))
  end function

  recursive integer function solver_save_size_int32(solver, bytes) result(status)
    type(vol_solver), intent(in) :: solver
    integer(int32), intent(inout) :: bytes
    integer(c_int64_t), target :: bytes_answer
    status = c_solver_save_size(solver%ptr, c_loc(bytes_answer))
    if (status == VOL_OK) status = check_count(bytes_answer, int(huge(bytes), int64))
    if (status == VOL_OK) bytes = int(bytes_answer, kind(bytes))
  end function

  recursive integer function solver_count_int64(solver, what, count) result(status)
    type(vol_solver), intent(in) :: solver
    integer, intent(in) :: what
    integer(int64), intent(inout) :: count
    integer(c_int64_t), target :: count_answer
    status = c_solver_count(solver%ptr, to_c_int(what), c_loc(count_answer))
    if (status == VOL_OK) status = check_count(count_answer, int(huge(count), int64))
    if (status == VOL_OK) count = int(count_answer, kind(count))
  end function

  recursive integer function solver_memory_int64(solver, bytes) result(status)
    type(vol_solver), intent(in) :: solver
    integer(int64), intent(inout) :: bytes
    integer(c_int64_t), target :: bytes_answer
    status = c_solver_memory(solver%ptr, c_loc(bytes_answer))
    if (status == VOL_OK) status = check_count(bytes_answer, int(huge(bytes), int64))
    if (status == VOL_OK) bytes = int(bytes_answer, kind(bytes))
  end function

  recursive integer function solver_save_size_int64(solver, bytes) result(status)
    type(vol_solver), intent(in) :: solver
    integer(int64), intent(inout) :: bytes
    integer(c_int64_t), target :: bytes_answer
    status = c_solver_save_size(solver%ptr, c_loc(bytes_answer))
    if (status == VOL_OK) status = check_count(bytes_answer, int(huge(bytes), int64))
    if (status == VOL_OK) bytes = int(bytes_answer, kind(bytes))
  end function

  !> Writes a checkpoint into a buffer of at least vol_solver_save_size bytes.
  recursive integer function vol_solver_save(solver, buffer) result(status)
    type(vol_solver), intent(in) :: solver
    integer(int8), intent(inout), target, contiguous :: buffer(:)
    status = c_solver_save(solver%ptr, c_loc(buffer), size(buffer, kind=int64))
  end function

  !> Replaces the state by a checkpoint's.
  recursive integer function vol_solver_load(solver, buffer) result(status)
    type(vol_solver), intent(in) :: solver
    integer(int8), intent(in), target, contiguous :: buffer(:)
    status = c_solver_load(solver%ptr, c_loc(buffer), size(buffer, kind=int64))
  end function

end module
