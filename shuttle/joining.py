"""Starts MPI, and only then loads a rank's module: `python -m shuttle.joining MODULE ARGUMENT...`.

When a rank ends, gforker ends the others only if that one had started MPI. Otherwise they wait for it for ever.
"""

import importlib
import os
import runpy
import signal
import sys
import traceback

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    importlib.import_module("mpi4py.MPI")
    try:
        runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
    except Exception:
        traceback.print_exc()
        os._exit(1)  # without MPI_Finalize, which would wait for the others
