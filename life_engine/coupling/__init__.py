"""Coupled kernels, after the Complex Automata of Hegewald et al. This module holds all that a Python kernel imports."""

from life_engine.coupling.clients.kernel import Inlet, Kernel, Outlet
from life_engine.coupling.clients.wire import ConduitError, SenderEnded

__all__ = ["ConduitError", "Inlet", "Kernel", "Outlet", "SenderEnded"]
