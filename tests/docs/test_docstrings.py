from pathlib import Path

import pytest

from tests.docs.docstrings import PACKAGES, faults, faults_of


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_class_and_function_has_a_docstring_that_explains_its_arguments(package):
    assert faults(package) == []


def test_a_missing_docstring_or_argument_would_be_noticed():
    text = '''"""A module whose functions take a `caller`."""
class Herd:
    def move(self, caller, east, north, *, speed):
        """Move by `east`.

        Args:
            speed: In m/s.
        """
def graze(): ...
def _rest(): ...
'''
    assert list(faults_of(text, Path("herds.py"))) == [
        (2, "Herd has no docstring"),
        (3, "Herd.move does not explain north"),
        (9, "graze has no docstring"),
    ]
