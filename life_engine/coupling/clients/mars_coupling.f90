! What a kernel in Fortran uses: the calls of mars_coupling.h, which describes them, without their counts of bytes.
! A shape lists the slowest side first, so a field of shape "height,width" is an array (width, height).
module mars_coupling
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: mars_setting, mars_parameter, mars_inlet, mars_outlet, mars_scale, mars_state, mars_connect, mars_step
  public :: mars_send, mars_receive, mars_receive_or_end
  integer(c_int), parameter, public :: mars_uint8 = 0, mars_int32 = 1, mars_int64 = 2, mars_float32 = 3, mars_float64 = 4

  abstract interface
    integer(c_int) function declaring(name, type, shape, unit) bind(c)
      import
      character(kind=c_char), intent(in) :: name(*), shape(*), unit(*)
      integer(c_int), value :: type
    end function
    subroutine moving(port, values, bytes) bind(c)
      import
      integer(c_int), value :: port
      type(c_ptr), value :: values
      integer(c_size_t), value :: bytes
    end subroutine
  end interface
  procedure(declaring), bind(c, name="mars_inlet") :: c_inlet
  procedure(declaring), bind(c, name="mars_outlet") :: c_outlet
  procedure(moving), bind(c, name="mars_send") :: c_send
  procedure(moving), bind(c, name="mars_receive") :: c_receive

  interface
    real(c_double) function c_setting(name) bind(c, name="mars_setting")
      import
      character(kind=c_char), intent(in) :: name(*)
    end function
    real(c_double) function c_parameter(name, fallback, unit) bind(c, name="mars_parameter")
      import
      character(kind=c_char), intent(in) :: name(*), unit(*)
      real(c_double), value :: fallback
    end function
    subroutine c_scale(port, seconds, cell_size, per) bind(c, name="mars_scale")
      import
      integer(c_int), value :: port
      real(c_double), value :: seconds, cell_size
      character(kind=c_char), intent(in) :: per(*)
    end subroutine
    subroutine c_state(name, type, shape, values, bytes) bind(c, name="mars_state")
      import
      character(kind=c_char), intent(in) :: name(*), shape(*)
      integer(c_int), value :: type
      type(c_ptr), value :: values
      integer(c_size_t), value :: bytes
    end subroutine
    integer(c_int) function c_receive_or_end(port, values, bytes) bind(c, name="mars_receive_or_end")
      import
      integer(c_int), value :: port
      type(c_ptr), value :: values
      integer(c_size_t), value :: bytes
    end function
    subroutine mars_connect() bind(c)
    end subroutine
    integer(c_int64_t) function mars_step() bind(c)
      import
    end function
  end interface

contains

  function text(given)
    character(*), intent(in) :: given
    character(len_trim(given) + 1, kind=c_char) :: text
    text = trim(given) // c_null_char
  end function

  real(c_double) function mars_setting(name)
    character(*), intent(in) :: name
    mars_setting = c_setting(text(name))
  end function

  real(c_double) function mars_parameter(name, fallback, unit)
    character(*), intent(in) :: name, unit
    real(c_double), intent(in) :: fallback
    mars_parameter = c_parameter(text(name), fallback, text(unit))
  end function

  integer(c_int) function mars_inlet(name, type, shape, unit)
    character(*), intent(in) :: name, shape, unit
    integer(c_int), intent(in) :: type
    mars_inlet = c_inlet(text(name), type, text(shape), text(unit))
  end function

  integer(c_int) function mars_outlet(name, type, shape, unit)
    character(*), intent(in) :: name, shape, unit
    integer(c_int), intent(in) :: type
    mars_outlet = c_outlet(text(name), type, text(shape), text(unit))
  end function

  subroutine mars_scale(port, seconds, cell_size, per)
    integer(c_int), intent(in) :: port
    real(c_double), intent(in) :: seconds, cell_size
    character(*), intent(in) :: per
    call c_scale(port, seconds, cell_size, text(per))
  end subroutine

  ! The library keeps the address, so `values` is a whole variable with the attribute `target`.
  subroutine mars_state(name, type, shape, values)
    character(*), intent(in) :: name, shape
    integer(c_int), intent(in) :: type
    type(*), dimension(..), contiguous, target, intent(inout) :: values
    call c_state(text(name), type, text(shape), c_loc(values), sizeof(values))
  end subroutine

  subroutine mars_send(outlet, values)
    integer(c_int), intent(in) :: outlet
    type(*), dimension(..), contiguous, target, intent(in) :: values
    call c_send(outlet, c_loc(values), sizeof(values))
  end subroutine

  subroutine mars_receive(inlet, values)
    integer(c_int), intent(in) :: inlet
    type(*), dimension(..), contiguous, target, intent(inout) :: values
    call c_receive(inlet, c_loc(values), sizeof(values))
  end subroutine

  logical function mars_receive_or_end(inlet, values)
    integer(c_int), intent(in) :: inlet
    type(*), dimension(..), contiguous, target, intent(inout) :: values
    mars_receive_or_end = c_receive_or_end(inlet, c_loc(values), sizeof(values)) /= 0
  end function
end module
