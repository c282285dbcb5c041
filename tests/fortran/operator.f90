!> Every call of the operator, from Fortran.
module kernels
  use, intrinsic :: iso_c_binding, only: c_double, c_f_pointer, c_ptr
  use expectations, only: dp
  implicit none
contains

  ! All of these are exp(-lag), or a multiple of it.
  real(dp) function general(t, s)
    real(dp), intent(in) :: t, s
    general = exp(s - t)
  end function

  real(dp) function convolution(lag)
    real(dp), intent(in) :: lag
    convolution = exp(-lag)
  end function

  real(dp) function doubled(lag)
    real(dp), intent(in) :: lag
    doubled = 2 * exp(-lag)
  end function

  complex(dp) function transform(s)
    complex(dp), intent(in) :: s
    transform = 1 / (s + 1)
  end function

  real(c_double) function with_data(lag, user) bind(c)
    real(c_double), value :: lag
    type(c_ptr), value :: user
    real(c_double), pointer :: factor
    call c_f_pointer(user, factor)
    with_data = factor * exp(-lag)
  end function

  subroutine upper_right(t, s, value)
    real(dp), intent(in) :: t, s
    real(dp), intent(inout) :: value(2, 2)
    value(1, 2) = exp(s - t)
  end subroutine

  subroutine imaginary(lag, value)
    real(dp), intent(in) :: lag
    complex(dp), intent(inout) :: value(1, 1)
    value = cmplx(0, exp(-lag), dp)
  end subroutine

end module

program operator_test
  use, intrinsic :: iso_c_binding, only: c_funloc, c_loc
  use, intrinsic :: iso_fortran_env, only: int8, int64
  use expectations
  use kernels
  implicit none
  real(dp), parameter :: integral = 1 - exp(-2d0)

  call holds(len(vol_version()) >= 5, "the version")
  call holds(vol_status_string(VOL_OK) == "success", "a status string")
  call kernel_forms
  call state
contains

  !> All handles are set up before any steps, so each must keep its own callback.
  subroutine kernel_forms
    type(vol_op) :: ops(13)
    real(dp), target :: factor
    real(dp) :: lags(401), y(2), expected(2, 13)
    complex(dp) :: table(1, 1, 401), z
    integer :: i, n
    lags = [(0.01d0 * i, i=0, 400)]
    table(1, 1, :) = cmplx(0, exp(-lags), dp)
    factor = 3
    do i = 1, size(ops)
      call ok(vol_create(2, 0d0, 0.01d0, ops(i)))
      call ok(vol_set_scheme(ops(i), VOL_SCHEME_GRID, 1))
      expected(:, i) = integral * [1, 2]
    end do
    call ok(vol_set_kernel_fn(ops(1), general))
    call ok(vol_set_singular_kernel_fn(ops(2), 1d0, general))
    call ok(vol_set_convolution_fn(ops(3), convolution))
    call ok(vol_set_convolution_fn(ops(4), doubled))
    call ok(vol_set_convolution_fn(ops(5), c_funloc(with_data), c_loc(factor)))
    call ok(vol_set_transfer_fn(ops(6), transform))
    call ok(vol_set_sector(ops(6), 0d0, 3d0))
    call ok(vol_set_contour_points(ops(6), 80))
    call ok(vol_set_kernel_table(ops(7), lags, exp(-lags), VOL_TABLE_CUBIC + VOL_TABLE_HOLD_LAST))
    call ok(vol_set_kernel_weights(ops(8), exp(-lags) * (1 - exp(-0.01d0))))
    call ok(vol_set_prony_kernel(ops(9), [1d0], [1d0]))
    call ok(vol_set_matrix_kernel_fn(ops(10), 2, VOL_REAL, upper_right))
    call ok(vol_set_matrix_convolution_fn(ops(11), 1, VOL_COMPLEX, imaginary))
    call ok(vol_set_matrix_kernel_table(ops(12), lags, table, VOL_TABLE_CUBIC))
    call ok(vol_set_power_kernel(ops(13), 1d0))
    call ok(vol_set_degree(ops(13), 5))
    call ok(vol_set_leaf_size(ops(13), 8))
    expected(:, 4) = 2 * expected(:, 4)
    expected(:, 5) = 3 * expected(:, 5)
    expected(:, 10) = integral * [2, 0]
    expected(:, 11:12) = spread(integral * [-2, 1], 2, 2)
    expected(:, 13) = [2, 4]
    do i = 1, size(ops)
      do n = 1, 200
        call ok(vol_step(ops(i), [1d0, 2d0], y))
      end do
      call near(y, expected(:, i), "a form of kernel")
    end do
    call ok(vol_block_size(ops(11), n))
    call ok(vol_step(ops(11), (1d0, 2d0), z))
    call near([real(z), real(n, dp)], [-2 * (1 - exp(-2.01d0)), 2d0], "complex samples")
    do i = 1, size(ops)
      call vol_destroy(ops(i))
    end do
  end subroutine

  subroutine half_derivative(op)
    type(vol_op), intent(out) :: op
    call ok(vol_create(2, 0d0, 1d0, op))
    call ok(vol_set_power_kernel(op, 0.5d0))
    call ok(vol_set_integrand(op, VOL_INTEGRAND_DERIVATIVE))
    call ok(vol_set_initial_value(op, [0d0, 0d0]))
    call ok(vol_set_method(op, VOL_METHOD_EXPONENTIALS))
    call ok(vol_set_tolerance(op, 1d-9))
    call ok(vol_set_horizon(op, 9d0))
    call ok(vol_set_min_step_size(op, 0.01d0))
    call ok(vol_set_threads(op, 2))
    call ok(vol_set_step_size(op, 0.01d0))
  end subroutine

  subroutine state
    type(vol_op) :: op, copy
    integer(int8), allocatable :: saved(:)
    real(dp), allocatable :: packed(:)
    real(dp) :: t(3), f(2, 3), history(2, 3), weights(3, 3), wide(3, 3), now
    integer(int64) :: memory
    integer :: n, nodes, dim, method
    call half_derivative(op)
    do n = 1, 100
      call ok(vol_nodes(op, t))
      f = spread(t, 1, 2) * spread([1, 2], 2, 3)
      call ok(vol_peek(op, history, weights))
      call ok(vol_step(op, f))
    end do
    history = history + matmul(f, transpose(weights))
    call near(history(2, :), 2 * sqrt(t) / gamma(1.5d0), "a peek")
    call refused(vol_step(op, transpose(f)), "2 x 3")
    call refused(vol_step(op, f(:, 1)), "VOL_SCHEME_GRID")
    call refused(vol_peek(op, wide, weights), "2 x 3")
    call refused(vol_clear_component(op, 0), "count from 1")

    call ok(vol_save_size(op, n))
    allocate (saved(n))
    call ok(vol_save(op, saved))
    call ok(vol_clone(op, copy))
    call ok(vol_reset(op))
    call ok(vol_load(op, saved))
    call ok(vol_pack_size(copy, n))
    allocate (packed(n))
    call ok(vol_pack(copy, 2, packed))
    call ok(vol_resize(op, 3))
    call ok(vol_unpack(op, 3, packed))
    call ok(vol_copy_component(op, 1, 2))
    call ok(vol_clear_component(op, 1))
    call ok(vol_nodes(op, t))
    call ok(vol_step(op, spread(t, 1, 3) * spread([0, 1, 2], 2, 3), wide))
    call near(wide(:, 3), [0, 1, 2] * sqrt(t(3)) / gamma(1.5d0), "moved components")

    call ok(vol_time(op, now))
    call ok(vol_dim(op, dim))
    call ok(vol_node_count(op, nodes))
    call ok(vol_method(op, method))
    call ok(vol_memory(op, memory))
    call holds(all([dim, nodes, method] == [3, 3, VOL_METHOD_EXPONENTIALS]), "queries")
    call holds(abs(now - 1.01d0) < 1d-12 .and. memory > 24 * n, "time and memory")
    call vol_destroy(op)
    call vol_destroy(copy)
    call refused(vol_reset(op), "null")
  end subroutine

end program
