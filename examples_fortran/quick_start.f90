program quick_start
  use volterra
  implicit none
  type(vol_op) :: op
  double precision :: t(3), y(3)
  integer :: n
  call check(vol_create(1, 0d0, 1d-5, op))    ! one component, from t = 0, in steps of 1e-5
  call check(vol_set_power_kernel(op, 0.5d0)) ! the fractional integral of order 1/2
  do n = 1, 100000
    call check(vol_nodes(op, t))              ! the three times at which this step samples f
    call check(vol_step(op, t**2, y))
  end do
  print '("y(1) = ", f11.9)', y(3)            ! 2 / Gamma(3.5) = 0.601802222
  call vol_destroy(op)
contains
  subroutine check(status)
    integer, intent(in) :: status
    if (status /= VOL_OK) print *, vol_last_error()
    if (status /= VOL_OK) error stop
  end subroutine
end program
