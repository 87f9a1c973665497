"""MARS for Python: the `mars` command, the Python client, the example models and the demo."""
