!> Checks for the tests of the module.
module expectations
  use volterra
  implicit none
  integer, parameter :: dp = kind(1d0)
contains

  subroutine holds(condition, what)
    logical, intent(in) :: condition
    character(*), intent(in) :: what
    if (condition) return
    print '(4a)', "failed: ", what, "; last message: ", vol_last_error()
    error stop
  end subroutine

  subroutine ok(status)
    integer, intent(in) :: status
    call holds(status == VOL_OK, "a call")
  end subroutine

  subroutine refused(status, words)
    integer, intent(in) :: status
    character(*), intent(in) :: words
    call holds(status == VOL_ERR_ARGUMENT, words)
    call holds(index(vol_last_error(), words) > 0, words)
  end subroutine

  subroutine near(values, expected, what)
    real(dp), intent(in) :: values(:), expected(:)
    character(*), intent(in) :: what
    call holds(all(abs(values - expected) < 1d-7), what)
  end subroutine

end module
