!> Every call of the solver, from Fortran.
module fields
  use expectations, only: dp
  implicit none
  integer :: jacobian_calls = 0
contains

  ! (1 + t) y1' = (1 + t) y2 and 0 = 1 - y2 - integral of y1, which sin t and cos t solve.
  integer function source(t, y, out)
    real(dp), intent(in) :: t, y(*)
    real(dp), intent(inout) :: out(*)
    out(:2) = [(1 + t) * y(2), 1 - y(2)]
    source = 0
  end function

  integer function source_jacobian(t, y, out)
    real(dp), intent(in) :: t, y(2)
    real(dp), intent(inout) :: out(3, 2)
    out(:2, 2) = [1 + t, -1d0]
    jacobian_calls = jacobian_calls + 1
    source_jacobian = merge(0, 1, y(1) < 2)
  end function

  integer function integrand(t, y, out)
    real(dp), intent(in) :: t, y(*)
    real(dp), intent(inout) :: out(*)
    out(2) = -y(1)
    integrand = merge(0, -1, t <= 4)
  end function

  integer function integrand_jacobian(t, y, out)
    real(dp), intent(in) :: t, y(2)
    real(dp), intent(inout) :: out(3, 2)
    out(3, 1) = -1
    jacobian_calls = jacobian_calls + 1000
    integrand_jacobian = merge(0, 1, t + y(1) < 9)
  end function

  integer function mass(t, out)
    real(dp), intent(in) :: t
    real(dp), intent(inout) :: out(3, 2)
    out(2, 1) = 1 + t
    mass = 0
  end function

end module

program solver_test
  use, intrinsic :: iso_fortran_env, only: int8, int64
  use expectations
  use fields
  implicit none

  call with_mass
  call with_fixed_steps
contains

  subroutine with_mass
    type(vol_op) :: kernel
    type(vol_solver) :: solver
    integer(int8), allocatable :: saved(:)
    integer(int64) :: bytes, memory
    real(dp) :: y(2), t
    integer :: steps, dim
    call ok(vol_create(1, 0d0, 1d0, kernel))
    call ok(vol_set_power_kernel(kernel, 1d0))
    call ok(vol_solver_create(VOL_EQ_INTEGRO_DIFFERENTIAL, 2, 0d0, solver))
    call ok(vol_solver_set_source_fn(solver, source))
    call ok(vol_solver_add_partial_memory(solver, kernel, [2], integrand))
    call vol_destroy(kernel)
    call ok(vol_solver_set_band(solver, 1, 1))
    call ok(vol_solver_set_source_jacobian_fn(solver, source_jacobian))
    call ok(vol_solver_set_memory_jacobian_fn(solver, 1, integrand_jacobian))
    call ok(vol_solver_set_mass_fn(solver, mass))
    call ok(vol_solver_set_initial_value(solver, [0d0, 1d0]))
    call ok(vol_solver_set_tolerances(solver, 1d-9, 1d0))
    call ok(vol_solver_set_absolute_tolerances(solver, [1d-9, 1d-9]))
    call ok(vol_solver_set_first_step(solver, 0.01d0))
    call ok(vol_solver_set_step_limits(solver, 0d0, 0.1d0))
    call ok(vol_solver_set_max_steps(solver, 100))
    call ok(vol_solver_add_stop_time(solver, 1d0))
    call ok(vol_solver_set_horizon(solver, 4d0))
    call ok(vol_solver_step(solver, t, y))
    call near([t, y], [0.01d0, sin(t), cos(t)], "the first step")
    call ok(vol_solver_advance(solver, 1d0, y))
    call ok(vol_solver_save_size(solver, bytes))
    allocate (saved(bytes))
    call ok(vol_solver_save(solver, saved))
    call ok(vol_solver_advance(solver, 4d0, y))
    call near(y, [sin(4d0), cos(4d0)], "a singular mass matrix")
    call holds(jacobian_calls > 0 .and. mod(jacobian_calls, 1001) == 0, "the Jacobians")
    call refused(vol_solver_advance(solver, 4d0, y(:1)), "size(y)")
    call ok(vol_solver_load(solver, saved))
    call ok(vol_solver_time(solver, t))
    call ok(vol_solver_count(solver, VOL_COUNT_STEPS, steps))
    call ok(vol_solver_dim(solver, dim))
    call ok(vol_solver_memory(solver, memory))
    call holds(abs(t - 1) < 1d-15 .and. steps >= 10 .and. dim == 2 .and. memory > bytes, "queries")
    call vol_solver_destroy(solver)
  end subroutine

  !> D^1.5 y1 = 0 and y2' = -(integral of y1).
  subroutine with_fixed_steps
    type(vol_op) :: kernel
    type(vol_solver) :: solver
    real(dp) :: y(2)
    call ok(vol_create(1, 0d0, 1d0, kernel))
    call ok(vol_set_power_kernel(kernel, 1d0))
    call ok(vol_solver_create(VOL_EQ_CAPUTO, 2, 0d0, solver))
    call ok(vol_solver_add_memory(solver, kernel, integrand))
    call vol_destroy(kernel)
    call ok(vol_solver_set_orders(solver, [1.5d0, 1d0]))
    call ok(vol_solver_set_initial_value(solver, [0d0, 0d0]))
    call ok(vol_solver_set_initial_slope(solver, [6d0, 0d0]))
    call ok(vol_solver_set_scheme(solver, VOL_SCHEME_RADAU_CQ, 3))
    call ok(vol_solver_set_fixed_step(solver, 0.02d0))
    call ok(vol_solver_advance(solver, 3d0, y))
    call near(y, [18d0, -27d0], "an initial slope")
    call holds(vol_solver_advance(solver, 5d0, y) == VOL_ERR_CALLBACK, "a callback that stops")
    call vol_solver_destroy(solver)
  end subroutine

end program
