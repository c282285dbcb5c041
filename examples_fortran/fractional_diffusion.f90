!> Many components, two operators, and the host's own linear solver. With I^a for the fractional
!> integral of order a, subdiffusion on the whole line is cut to [-5, 5] without reflections:
!>
!>     u = exp(-x^2) + I^(2/3) u_xx    inside,
!>     u = -I^(1/3) q                  at both ends, where q is the outward derivative of u.
!>
!> Each of the 20,001 grid points is a component of one operator, and each end one of the other.
module diffusion_problem
  use volterra
  use band
  use checks
  use study
  implicit none
  integer, parameter :: m = 10000
  real(dp), parameter :: dx = 5.0_dp / m, t_end = 2, alpha = 2.0_dp / 3

  ! The unknowns of a step are z(node, x): u for x from -m to m, and q at `left` and `right`.
  integer, parameter :: left = -m - 1, right = m + 1
contains

  !> u_xx at x, as a combination of z at x - 1, x and x + 1. At an end, the central difference for
  !> q has eliminated the point outside.
  pure function stencil(x)
    integer, intent(in) :: x
    real(dp) :: stencil(-1:1)
    stencil = [1 / dx**2, -2 / dx**2, 1 / dx**2]
    if (x == -m) stencil = [2 / dx, -2 / dx**2, 2 / dx**2]
    if (x == m) stencil = [2 / dx**2, -2 / dx**2, 2 / dx]
  end function

  complex(dp) function inside_transform(s)
    complex(dp), intent(in) :: s
    inside_transform = s**(-alpha)
  end function

  complex(dp) function end_transform(s)
    complex(dp), intent(in) :: s
    end_transform = s**(-alpha / 2)
  end function

  type(vol_op) function fractional_integral(dim, order, transform, run) result(op)
    integer, intent(in) :: dim
    real(dp), intent(in) :: order
    procedure(vol_transfer_fn) :: transform
    type(settings), intent(in) :: run
    call check(vol_create(dim, 0.0_dp, t_end / run%steps, op))
    if (run%by_transform) then
      call check(vol_set_transfer_fn(op, transform))
    else
      call check(vol_set_power_kernel(op, order))
    end if
    call check(vol_set_scheme(op, VOL_SCHEME_RADAU_CQ, run%nodes))
    call check(vol_set_tolerance(op, run%tolerance))
  end function

  !> The left sides of u - weights * u_xx = u0 + history and u + end_weights * q = -end_history.
  subroutine assemble(inside, ends, p, a)
    type(vol_op), intent(in) :: inside, ends
    integer, intent(in) :: p
    real(dp), intent(out) :: a(1 - 2 * p:2 * p - 1, p, left:right)
    real(dp) :: weights(p, p), end_weights(p, p), c(-1:1)
    integer :: x, i, k
    call check(vol_peek(inside, weights=weights))
    call check(vol_peek(ends, weights=end_weights))
    a = 0
    do i = 1, p
      a(1 - i:p - i, i, left) = end_weights(i, :)
      a(1 - i:p - i, i, right) = end_weights(i, :)
      a(p, i, left) = 1
      a(-p, i, right) = 1
      do x = -m, m
        c = stencil(x)
        do k = -1, 1
          a(k * p + 1 - i:k * p + p - i, i, x) = -c(k) * weights(i, :)
        end do
        a(0, i, x) = a(0, i, x) + 1
      end do
    end do
  end subroutine

  subroutine solve(run, u)
    type(settings), intent(in) :: run
    type(curve), intent(out) :: u
    type(vol_op) :: inside, ends
    real(dp), allocatable :: factors(:, :), z(:, :), u0(:), history(:, :), u_xx(:, :)
    real(dp) :: end_history(2, run%nodes), q(2, run%nodes)
    integer :: p, n, x, i
    p = run%nodes
    inside = fractional_integral(2 * m + 1, alpha, inside_transform, run)
    ends = fractional_integral(2, alpha / 2, end_transform, run)
    allocate (z(p, left:right), u0(-m:m), history(-m:m, p), u_xx(-m:m, p))
    do x = -m, m
      u0(x) = exp(-(x * dx)**2)
    end do

    ! The weights are the same in every step, so the matrix is factored once.
    allocate (factors(4 * p - 1, size(z)))
    call assemble(inside, ends, p, factors)
    call band_factor(2 * p - 1, factors)

    do n = 1, run%steps
      call check(vol_peek(inside, history))
      call check(vol_peek(ends, end_history))
      z(:, left) = -end_history(1, :)
      z(:, right) = -end_history(2, :)
      do i = 1, p
        z(i, -m:m) = u0 + history(:, i)
      end do

      call band_solve(2 * p - 1, factors, z)

      q(1, :) = z(:, left)
      q(2, :) = z(:, right)
      do x = -m, m
        u_xx(x, :) = matmul(z(:, x - 1:x + 1), stencil(x))
      end do
      call check(vol_step(inside, u_xx))
      call check(vol_step(ends, q))
      call show_progress(n, run%steps)
    end do
    call vol_destroy(inside)
    call vol_destroy(ends)

    u%start = -m * dx
    u%spacing = dx
    allocate (u%values(0:2 * m), source=z(p, -m:m))
  end subroutine

  !> The largest error at t = 2 and x = -5, -4, ..., 5.
  real(dp) function error(u)
    type(curve), intent(in) :: u
    ! By Laplace inversion of the closed form, with two methods that agree to all digits.
    real(dp), parameter :: exact(0:5) = [0.40795844294816926_dp, 0.32441170146983069_dp, &
                                         0.18929278975439575_dp, 0.095794807408474477_dp, &
                                         0.043790977459187105_dp, 0.018275771907653366_dp]
    integer :: x
    error = maxval([(abs(u%values(m + x * m / 5) - exact(abs(x))), x=-5, 5)])
  end function

  !> The grid in x leaves an error of 4e-9.
  real(dp) function expected_error(run)
    type(settings), intent(in) :: run
    expected_error = 0.1_dp * (t_end / run%steps)**(2 * run%nodes - 1) + 5 * run%tolerance + 8e-9_dp
  end function

end module

program fractional_diffusion
  use diffusion_problem
  implicit none
  call run_study("Fractional diffusion of order 2/3 with transparent boundaries, to t = 2", "x,u", &
                 "16,32,64,128", solve, error, expected_error, has_two_kernels=.true.)
end program
