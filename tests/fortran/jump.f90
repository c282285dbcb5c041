!> A relaxation test that starts with a jump, and is unloaded by another.
program jump_test
  use expectations
  implicit none
  real(dp), parameter :: strain(2) = [1d0, 2d0]
  type(vol_op) :: op
  real(dp) :: stress(2), history(2), weight, short(1)
  integer :: n
  call ok(vol_create(2, 0d0, 0.01d0, op))
  call ok(vol_set_prony_kernel(op, [3d0], [2d0]))
  call ok(vol_set_integrand(op, VOL_INTEGRAND_DERIVATIVE))
  call ok(vol_set_scheme(op, VOL_SCHEME_GRID, 3))
  call ok(vol_set_initial_value(op, 0 * strain))
  call refused(vol_jump(op, strain, short), "y has")
  stress = -7
  call ok(vol_jump(op, strain, stress))
  call near(stress, 3 * strain, "the stress at once")
  do n = 1, 200
    if (n == 101) call ok(vol_jump(op, 0 * strain))
    call ok(vol_step(op, merge(1, 0, n <= 100) * strain, stress))
  end do
  call near(stress, 3 * strain * (exp(-4d0) - exp(-2d0)), "the stress after unloading")
  call refused(vol_peek_at(op, 2d0, short), "history has")
  call ok(vol_peek_at(op, 2d0, history, weight))
  call near([history, weight], [stress, 3d0], "a trial at the last step's end")
  call ok(vol_peek_at(op, 3d0, history))
  call near(history, stress * exp(-2d0), "a later trial")
  call vol_destroy(op)
end program
