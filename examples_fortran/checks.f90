!> What the examples do about a failure. The library itself never prints or stops.
module checks
  use, intrinsic :: iso_fortran_env, only: dp => real64, error_unit
  use volterra
  implicit none
  private
  public :: dp, check, fail
contains

  subroutine fail(message)
    character(*), intent(in) :: message
    write (error_unit, '(a)') message
    stop 1
  end subroutine

  subroutine check(status)
    integer, intent(in) :: status
    if (status /= VOL_OK) call fail(vol_last_error())
  end subroutine

end module
