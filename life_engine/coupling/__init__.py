"""Coupled kernels, after the Complex Automata of Hegewald et al. A Python kernel imports all it needs from here.

A kernel is a process with its own main loop. One-way conduits carry messages between the ports of kernels, and convert
them on the way. docs/coupling.md is the manual.

    clients/       The libraries with which a kernel takes part in a run, in Python, C, Fortran and Java.
    description/   A coupled model as plain data: its file, what its kernels declare, their scales, a run's status.
    conduits/      Which ports are joined, and the filters that their messages pass through.
    hosts/         The machines of a run: how each builds and starts its processes, and how they reach each other.
    coordination/  A run as a whole: planning, launching, monitoring, and recording its results.

`model_kernel` runs a LIFE model or an automaton as a kernel, and `testing` runs one kernel alone in a test.
"""

from life_engine.coupling.clients.kernel import Inlet, Kernel, Outlet
from life_engine.coupling.clients.wire import ConduitError, SenderEnded

__all__ = ["ConduitError", "Inlet", "Kernel", "Outlet", "SenderEnded"]
