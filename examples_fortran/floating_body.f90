!> A floating body with six degrees of freedom in a regular wave, by Cummins' equation
!>
!>     x'' + integral of K(t - s) x'(s) ds + C x = F cos(w t),
!>
!> with the 6 x 6 radiation kernel K from a table. The host is the classical Runge-Kutta method: its
!> stages peek at half and whole steps. The motion is compared with the steady state, which the
!> kernel's Fourier transform gives in closed form.
module hull
  use checks, only: dp
  implicit none
  real(dp), parameter :: decay = 0.4_dp, frequency = 0.9_dp
  real(dp), parameter :: stiffness(6) = [0.9_dp, 1.2_dp, 1.5_dp, 0.7_dp, 1.0_dp, 1.8_dp]
contains

  !> Entry (i,j) is strength(i,j) exp(-decay lag) cos(pitch(i,j) lag).
  elemental real(dp) function strength(i, j)
    integer, intent(in) :: i, j
    strength = merge(0.8_dp, 0.05_dp * sin(real(i + 2 * j, dp)), i == j)
  end function

  elemental real(dp) function pitch(i, j)
    integer, intent(in) :: i, j
    pitch = 0.8_dp + 0.06_dp * i + 0.03_dp * j
  end function

  !> The force whose steady response is x(j) = cos(w t) / j.
  function force(t)
    real(dp), intent(in) :: t
    real(dp) :: force(6)
    complex(dp), parameter :: iw = cmplx(0, frequency, dp)
    complex(dp) :: radiation
    integer :: i, j
    do i = 1, 6
      radiation = sum([(strength(i, j) * (iw + decay) / ((iw + decay)**2 + pitch(i, j)**2) / j, &
                        j=1, 6)])
      force(i) = real(((stiffness(i) + iw**2) / i + iw * radiation) * exp(iw * t))
    end do
  end function

end module

program floating_body
  use volterra
  use checks
  use hull
  implicit none
  integer, parameter :: rows = 1300, steps = 3000
  real(dp), parameter :: h = 0.05_dp, row_spacing = 0.037_dp
  type(vol_op) :: radiation
  real(dp), allocatable :: lags(:), table(:, :, :)
  real(dp) :: state(12), k(12, 4), memory(6), t, error
  integer :: i, j, n

  ! A real code reads this table from a panel method's output.
  allocate (lags(rows), table(6, 6, rows))
  do n = 1, rows
    lags(n) = (n - 1) * row_spacing
    do j = 1, 6
      table(:, j, n) = exp(-decay * lags(n)) * [(strength(i, j) * cos(pitch(i, j) * lags(n)), &
                                                 i=1, 6)]
    end do
  end do

  state = 0 ! the positions, and then the velocities
  memory = 0
  call check(vol_create(6, 0.0_dp, h, radiation))
  call check(vol_set_matrix_kernel_table(radiation, lags, table, VOL_TABLE_CUBIC))
  call check(vol_set_scheme(radiation, VOL_SCHEME_GRID, 3))
  call check(vol_set_initial_value(radiation, state(7:)))
  deallocate (lags, table)

  do n = 1, steps
    t = (n - 1) * h
    k(:, 1) = slope(t, state, memory)
    k(:, 2) = stage(h / 2, state + h / 2 * k(:, 1))
    k(:, 3) = stage(h / 2, state + h / 2 * k(:, 2))
    k(:, 4) = stage(h, state + h * k(:, 3))
    state = state + h / 6 * matmul(k, [1.0_dp, 2.0_dp, 2.0_dp, 1.0_dp])
    call check(vol_step(radiation, state(7:), memory)) ! the last stage left the size at h
  end do
  call vol_destroy(radiation)

  error = maxval(abs(state(:6) - [(cos(frequency * steps * h) / j, j=1, 6)]))
  print '("x = ", 6f10.6, /, "distance from the steady state:", es9.1)', state(:6), error
  if (error > 1e-4_dp) call fail("the error is too large")
contains

  function slope(time, y, radiation_force)
    real(dp), intent(in) :: time, y(12), radiation_force(6)
    real(dp) :: slope(12)
    slope = [y(7:), force(time) - stiffness * y(:6) - radiation_force]
  end function

  !> The slope at the trial state y, `offset` into the step.
  function stage(offset, y)
    real(dp), intent(in) :: offset, y(12)
    real(dp) :: stage(12), history(6), weights(6, 6)
    call check(vol_set_step_size(radiation, offset))
    call check(vol_peek(radiation, history, weights))
    stage = slope(t + offset, y, history + matmul(weights, y(7:)))
  end function

end program
