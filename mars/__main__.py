"""`python -m mars` is the `mars` command."""

from mars.cli import main

main()
