!> An implicit equation, with a kernel that is known by its Laplace transform 1/sqrt(s):
!>
!>     u(t) = -integral from 0 to t of (u(s) - sin s)^3 / sqrt(pi (t - s)) ds.
!>
!> vol_peek gives the coming step's integral as history + weights * f, and so Newton's method its
!> residual and its Jacobian. vol_step commits f once Newton has converged.
module nonlinear_problem
  use volterra
  use band
  use checks
  use study
  implicit none
  real(dp), parameter :: t_end = 60
contains

  complex(dp) function transform(s)
    complex(dp), intent(in) :: s
    transform = 1 / sqrt(s)
  end function

  !> Solves u + history + weights * f(u) = 0 at the p nodes of the coming step, from the guess in u.
  subroutine newton(op, p, u, f)
    type(vol_op), intent(in) :: op
    integer, intent(in) :: p
    real(dp), intent(inout) :: u(p)
    real(dp), intent(out) :: f(p)
    real(dp) :: t(p), history(p), weights(p, p), gap(p), residual(p), jacobian(1 - p:p - 1, p)
    integer :: iteration, i
    call check(vol_nodes(op, t))
    call check(vol_peek(op, history, weights))

    gap = u - sin(t)
    do iteration = 1, 50
      f = gap**3
      residual = u + history + matmul(weights, f)
      jacobian = 0
      do i = 1, p
        jacobian(1 - i:p - i, i) = weights(i, :) * 3 * gap**2
        jacobian(0, i) = jacobian(0, i) + 1
      end do
      call band_factor(p - 1, jacobian)
      call band_solve(p - 1, jacobian, residual)
      u = u - residual
      gap = u - sin(t)
      if (sum(abs(residual)) < 1e-12_dp) exit
    end do
    if (iteration > 50) call fail("Newton's method does not converge; take more steps")
    f = gap**3
  end subroutine

  subroutine solve(run, solution)
    type(settings), intent(in) :: run
    type(curve), intent(out) :: solution
    type(vol_op) :: op
    real(dp) :: u(run%nodes), f(run%nodes)
    integer :: n
    solution%start = 0
    solution%spacing = t_end / run%steps
    call check(vol_create(1, solution%start, solution%spacing, op))
    call check(vol_set_transfer_fn(op, transform))
    call check(vol_set_scheme(op, VOL_SCHEME_RADAU_CQ, run%nodes))
    call check(vol_set_tolerance(op, run%tolerance))

    allocate (solution%values(0:run%steps), source=0.0_dp)
    u = 0
    do n = 1, run%steps
      call newton(op, run%nodes, u, f)
      call check(vol_step(op, f))
      solution%values(n) = u(run%nodes)
      call show_progress(n, run%steps)
    end do
    call vol_destroy(op)
  end subroutine

  !> The largest error at those of t = 7.5, 15, ..., 60 where a step ends.
  real(dp) function error(u)
    type(curve), intent(in) :: u
    ! Uncompressed 7-node collocation and 5-node convolution quadrature agree on these to 2e-13.
    real(dp), parameter :: exact(8) = [0.2242753179546_dp, 0.2584475896508_dp, &
                                       0.0603643298701_dp, -0.3175440983033_dp, &
                                       -0.1767369144823_dp, 0.1464035845244_dp, &
                                       0.2895350283688_dp, 0.1162940094014_dp]
    integer :: steps, i
    steps = ubound(u%values, 1)
    error = 0
    do i = 1, 8
      if (mod(i * steps, 8) == 0) error = max(error, abs(u%values(i * steps / 8) - exact(i)))
    end do
  end function

  real(dp) function expected_error(run)
    type(settings), intent(in) :: run
    real(dp) :: order
    order = min(2 * run%nodes - 1.0_dp, run%nodes + 1.5_dp)
    expected_error = 0.1_dp * (t_end / run%steps)**order + 5 * run%tolerance + 5e-13_dp
  end function

end module

program nonlinear_volterra
  use nonlinear_problem
  implicit none
  call run_study("Nonlinear Volterra equation: u = -I^(1/2) (u - sin t)^3 on [0, 60]", "t,u", &
                 "128,512,2048,8192", solve, error, expected_error, has_two_kernels=.false.)
end program
