import numpy as np

from life_engine.coupling import Kernel

kernel = Kernel()
gain = kernel.parameter("gain", 0.5)
inlet = kernel.inlet("given", shape=kernel.shape, unit="m")
outlet = kernel.outlet("made", shape=kernel.shape, unit="m")
count = kernel.outlet("count", "int32")
memory = kernel.state("memory", np.zeros(kernel.shape))
count.send(-1)
for step in kernel.steps():
    memory[:] = gain * memory + inlet.receive() + np.arange(kernel.width)
    outlet.send(memory)
    count.send(step)
