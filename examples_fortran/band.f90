!> LU factors of a band matrix, without pivoting: a stand-in for the host's linear algebra.
!> Entry (i,j) is stored as a(j - i, i), for |j - i| <= reach.
module band
  use checks, only: dp
  implicit none
  private
  public :: band_factor, band_solve
contains

  subroutine band_factor(reach, a)
    integer, intent(in) :: reach
    real(dp), intent(inout), contiguous :: a(-reach:, :)
    integer :: k, i, j
    do k = 1, size(a, 2)
      do i = 1, min(reach, size(a, 2) - k)
        a(-i, k + i) = a(-i, k + i) / a(0, k)
        do j = 1, reach
          a(j - i, k + i) = a(j - i, k + i) - a(-i, k + i) * a(j, k)
        end do
      end do
    end do
  end subroutine

  !> Replaces the right side x by the solution.
  subroutine band_solve(reach, a, x)
    integer, intent(in) :: reach
    real(dp), intent(in), contiguous :: a(-reach:, :)
    real(dp), intent(inout) :: x(size(a, 2))
    integer :: i, j
    do i = 1, size(x)
      j = min(reach, i - 1)
      x(i) = x(i) - dot_product(a(-j:-1, i), x(i - j:i - 1))
    end do
    do i = size(x), 1, -1
      j = min(reach, size(x) - i)
      x(i) = (x(i) - dot_product(a(j:1:-1, i), x(i + j:i + 1:-1))) / a(0, i)
    end do
  end subroutine

end module
