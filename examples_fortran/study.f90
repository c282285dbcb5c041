!> A convergence study: the options, table, progress line and CSV file that three examples share.
module study
  use, intrinsic :: iso_fortran_env, only: error_unit, output_unit
  use checks
  implicit none
  private
  public :: run_study, show_progress

  type, public :: settings
    integer :: nodes, steps
    real(dp) :: tolerance = 1e-12_dp
    logical :: by_transform = .false. !< Give the kernel by its Laplace transform.
  end type

  !> values(i) is the solution at start + i * spacing, where i counts from 0.
  type, public :: curve
    real(dp) :: start, spacing
    real(dp), allocatable :: values(:)
  end type

  abstract interface
    subroutine solver(run, solution)
      import
      type(settings), intent(in) :: run
      type(curve), intent(out) :: solution
    end subroutine
    real(dp) function measure(solution)
      import
      type(curve), intent(in) :: solution
    end function
    real(dp) function estimate(run)
      import
      type(settings), intent(in) :: run
    end function
  end interface

  real(dp) :: last_progress = 0

contains

  !> Solves for each combination of options. Stops with code 1 if an error was above the expected.
  !> `columns` names the curve's coordinates in the CSV file. `has_two_kernels` offers --transform.
  subroutine run_study(title, columns, default_steps, solve, error_of, expected_error, &
                       has_two_kernels)
    character(*), intent(in) :: title, columns, default_steps
    procedure(solver) :: solve
    procedure(measure) :: error_of
    procedure(estimate) :: expected_error
    logical, intent(in) :: has_two_kernels
    integer, allocatable :: nodes(:), steps(:)
    type(settings) :: run
    type(curve) :: solution
    real(dp) :: bound, start, finish, error, previous_error
    integer :: csv, p, n, previous_steps
    logical :: writes_csv, met, all_met
    character(8) :: order

    call read_options()
    all_met = .true.
    if (writes_csv) write (csv, '(2a)') "nodes,steps,", columns
    print '(a, //, a)', title, "nodes     steps        error   order   seconds"
    do p = 1, size(nodes)
      previous_error = 0
      previous_steps = 0
      do n = 1, size(steps)
        run%nodes = nodes(p)
        run%steps = steps(n)
        call cpu_time(start)
        last_progress = start
        call solve(run, solution)
        call cpu_time(finish)
        error = error_of(solution)
        met = error <= merge(bound, expected_error(run), bound > 0)
        all_met = all_met .and. met

        order = "       -"
        if (run%steps /= previous_steps .and. min(previous_error, error) > 0) &
          write (order, '(f8.2)') log(previous_error / error) &
                                  / log(real(run%steps, dp) / previous_steps)
        print '(i5, i10, es13.4, a, f10.4, a)', run%nodes, run%steps, error, order, &
          finish - start, trim(merge("      ", "  MISS", met))
        flush (output_unit)
        previous_error = error
        previous_steps = run%steps
        if (writes_csv) call write_curve(csv, run, solution)
      end do
    end do
    if (writes_csv) close (csv)
    if (.not. all_met) stop 1

  contains

    subroutine read_options()
      character(4096) :: option, text
      integer :: i, failure
      nodes = [1, 2, 3]
      call read_list(default_steps, huge(0) - 1, steps)
      bound = 0
      writes_csv = .false.
      i = 0
      do while (i < command_argument_count())
        i = i + 1
        call get_command_argument(i, option)
        if (option == "--help") call usage(output_unit)
        if (option == "--transform" .and. has_two_kernels) then
          run%by_transform = .true.
          cycle
        end if
        i = i + 1
        call get_command_argument(i, text)
        select case (option)
        case ("--nodes")
          call read_list(trim(text), 7, nodes)
        case ("--steps")
          call read_list(trim(text), huge(0) - 1, steps)
        case ("--tolerance")
          run%tolerance = positive(text)
        case ("--bound")
          bound = positive(text)
        case ("--csv")
          open (newunit=csv, file=text, status="replace", action="write", iostat=failure)
          if (failure /= 0) call fail("cannot open the CSV file")
          writes_csv = .true.
        case default
          call usage(error_unit)
        end select
      end do
    end subroutine

    subroutine read_list(text, largest, items)
      character(*), intent(in) :: text
      integer, intent(in) :: largest
      integer, allocatable, intent(out) :: items(:)
      integer :: i, failure
      allocate (items(1 + count([(text(i:i) == ",", i=1, len(text))])), source=0)
      read (text, *, iostat=failure) items
      if (failure /= 0 .or. any(items < 1 .or. items > largest)) call usage(error_unit)
    end subroutine

    real(dp) function positive(text) result(number)
      character(*), intent(in) :: text
      integer :: failure
      number = 0
      read (text, *, iostat=failure) number
      if (failure /= 0 .or. .not. number > 0) call usage(error_unit)
    end function

    subroutine usage(unit)
      integer(kind(error_unit)), intent(in) :: unit
      write (unit, '(a)') title, &
        "  --nodes P,...  Radau nodes a step, from 1 to 7 (1,2,3)", &
        "  --steps N,...  numbers of steps ("//default_steps//")", &
        "  --tolerance T  for the history (1e-12)", &
        "  --bound E      a larger error is a miss (what the scheme's order predicts)", &
        "  --csv FILE     write the solutions"
      if (has_two_kernels) &
        write (unit, '(a)') "  --transform    give the kernels by their transforms"
      if (unit == error_unit) stop 2
      stop
    end subroutine

  end subroutine

  subroutine write_curve(csv, run, c)
    integer, intent(in) :: csv
    type(settings), intent(in) :: run
    type(curve), intent(in) :: c
    integer :: i
    do i = 0, ubound(c%values, 1)
      write (csv, '(2(i0, ","), g0.17, ",", g0.17)') run%nodes, run%steps, &
        c%start + i * c%spacing, c%values(i)
    end do
  end subroutine

  !> Call after each step. Shows how far a run has come once it has taken two seconds.
  subroutine show_progress(step, steps)
    integer, intent(in) :: step, steps
    real(dp) :: now
    if (mod(step, steps / 100 + 1) /= 0) return
    call cpu_time(now)
    if (now - last_progress < 2) return
    last_progress = now
    write (error_unit, '(2(a, i0), a)', advance="no") "  step ", step, " of ", steps, achar(13)
    flush (error_unit)
  end subroutine

end module
