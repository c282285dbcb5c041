!> A banded system: the fractional Fisher equation on (0, 1), with u = 0 at both ends,
!>
!>     D^0.6 u = u_xx + 20 u (1 - u) + forcing.
!>
!> The forcing makes (1 + t^0.6) x (1 - x) the solution, on the grid too.
module fisher
  use checks, only: dp
  implicit none
  integer, parameter :: n = 999
  real(dp), parameter :: order = 0.6_dp, dx = 1.0_dp / (n + 1)
contains

  function exact(t) result(u)
    real(dp), intent(in) :: t
    real(dp) :: u(n)
    integer :: i
    u = (1 + t**order) * [(i * dx * (1 - i * dx), i=1, n)]
  end function

  integer function right_side(t, u, out) result(status)
    real(dp), intent(in) :: t, u(*)
    real(dp), intent(inout) :: out(*)
    real(dp) :: padded(0:n + 1), v(n)
    padded = [0.0_dp, u(:n), 0.0_dp]
    v = exact(t)
    out(:n) = (padded(:n - 1) - 2 * u(:n) + padded(2:)) / dx**2 + 20 * u(:n) * (1 - u(:n)) &
              + gamma(1 + order) * exact(0.0_dp) + 2 * (1 + t**order) - 20 * v * (1 - v)
    status = 0
  end function

end module

program reaction_diffusion
  use volterra
  use checks
  use fisher
  implicit none
  real(dp), parameter :: tolerance = 1e-7_dp
  type(vol_solver) :: solver
  real(dp) :: u(n), t, error
  integer :: i, steps, factorisations

  call check(vol_solver_create(VOL_EQ_CAPUTO, n, 0.0_dp, solver))
  call check(vol_solver_set_orders(solver, spread(order, 1, n)))
  call check(vol_solver_set_initial_value(solver, exact(0.0_dp)))
  call check(vol_solver_set_source_fn(solver, right_side))
  call check(vol_solver_set_band(solver, 1, 1)) ! time and memory are then linear in n
  call check(vol_solver_set_tolerances(solver, tolerance, tolerance))

  print '(a)', "        t       u(1/2)     error"
  do i = -4, 1
    t = 10.0_dp**i
    call check(vol_solver_advance(solver, t, u))
    error = maxval(abs(u - exact(t)))
    print '(es9.1, f13.8, es10.1)', t, u((n + 1) / 2), error
    if (error > 10 * tolerance) call fail("the error is too large")
  end do
  call check(vol_solver_count(solver, VOL_COUNT_STEPS, steps))
  call check(vol_solver_count(solver, VOL_COUNT_FACTORISATIONS, factorisations))
  print '(i0, " steps, ", i0, " factorisations")', steps, factorisations
  call vol_solver_destroy(solver)
end program
