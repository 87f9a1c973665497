"""The ways to start an engine. `runner.py` has the interface, which `local.py` and `containers.py` implement.

A new runner is a module here that implements `Runner` and `RunningEngine`. Add its name to `Settings.runner`, and
construct it in `_runner` in `services/worker.py`.
"""
