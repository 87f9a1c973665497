program stage
  use, intrinsic :: iso_fortran_env, only: int32, real64
  use mars_coupling
  implicit none
  real(real64), allocatable, target :: given(:, :), memory(:, :)
  real(real64) :: gain
  integer :: inlet, outlet, count, x
  integer(int32) :: step = -1

  allocate (given(int(mars_setting("width")), int(mars_setting("height"))), source=0.0_real64)
  memory = given
  gain = mars_parameter("gain", 0.5_real64, "")
  inlet = mars_inlet("given", mars_float64, "height,width", "m")
  outlet = mars_outlet("made", mars_float64, "height,width", "m")
  count = mars_outlet("count", mars_int32, "", "")
  call mars_state("memory", mars_float64, "height,width", memory)
  call mars_send(count, step)
  do
    step = int(mars_step(), int32)
    if (step < 0) exit
    call mars_receive(inlet, given)
    do x = 1, size(memory, 1)
      memory(x, :) = (gain * memory(x, :) + given(x, :)) + (x - 1)
    end do
    call mars_send(outlet, memory)
    call mars_send(count, step)
  end do
end program
