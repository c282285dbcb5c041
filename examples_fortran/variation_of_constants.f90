!> A general kernel. The solution of y' = -2 t y + 5 cos(5t), y(0) = 2, is
!>
!>     y(t) = 2 exp(-t^2) + integral from 0 to t of exp(s^2 - t^2) 5 cos(5s) ds.
!>
!> With p Radau nodes a step, the error at the ends of the steps is of order 2p - 1.
module variation_problem
  use volterra
  use checks
  use study
  implicit none
  real(dp), parameter :: t_end = 10
contains

  real(dp) function kernel(t, s)
    real(dp), intent(in) :: t, s
    kernel = exp((s - t) * (s + t))
  end function

  subroutine solve(run, y)
    type(settings), intent(in) :: run
    type(curve), intent(out) :: y
    type(vol_op) :: op
    real(dp) :: t(run%nodes), integral(run%nodes)
    integer :: n
    y%start = 0
    y%spacing = t_end / run%steps
    call check(vol_create(1, y%start, y%spacing, op))
    call check(vol_set_kernel_fn(op, kernel))
    call check(vol_set_scheme(op, VOL_SCHEME_RADAU, run%nodes))
    call check(vol_set_tolerance(op, run%tolerance))

    allocate (y%values(0:run%steps))
    y%values(0) = 2
    do n = 1, run%steps
      call check(vol_nodes(op, t))
      call check(vol_step(op, 5 * cos(5 * t), integral))
      ! The last node is the end of the step.
      y%values(n) = 2 * exp(-t(run%nodes)**2) + integral(run%nodes)
      call show_progress(n, run%steps)
    end do
    call vol_destroy(op)
  end subroutine

  !> y(t + h) from y(t) by the differential equation's Taylor series: exact for h <= 0.01.
  real(dp) function taylor_step(t, y, h)
    real(dp), intent(in) :: t, y, h
    real(dp) :: terms(-1:16)
    complex(dp) :: forcing
    integer :: k
    terms(-1:0) = [0.0_dp, y]
    forcing = 5 * exp(cmplx(0, 5 * t, dp))
    do k = 1, 16
      terms(k) = h / k * (real(forcing) - 2 * t * terms(k - 1) - 2 * h * terms(k - 2))
      forcing = forcing * cmplx(0, 5 * h / k, dp)
    end do
    taylor_step = y + sum(terms(1:))
  end function

  real(dp) function error(y)
    type(curve), intent(in) :: y
    real(dp) :: h, exact
    integer :: parts, n, i
    parts = ceiling(y%spacing / 0.01_dp)
    h = y%spacing / parts
    exact = 2
    error = 0
    do n = 1, ubound(y%values, 1)
      do i = 0, parts - 1
        exact = taylor_step((n - 1) * y%spacing + i * h, exact, h)
      end do
      error = max(error, abs(y%values(n) - exact))
    end do
  end function

  real(dp) function expected_error(run)
    type(settings), intent(in) :: run
    expected_error = 15 * (t_end / run%steps)**(2 * run%nodes - 1) + 5 * run%tolerance + 1e-13_dp
  end function

end module

program variation_of_constants
  use variation_problem
  implicit none
  call run_study("Variation of constants: y' = -2 t y + 5 cos(5t) on [0, 10]", "t,y", &
                 "32,64,128,256,512,1024,2048", solve, error, expected_error, &
                 has_two_kernels=.false.)
end program
