"""Turns functions in a small, typed part of Python into machine code with LLVM, and keeps that code on disk.

The engine's kernels and the code that is generated from a model are both written in it. Its values are bools, 64-bit
ints and floats, tuples of those, and one-dimensional arrays. It differs from Python in these ways:

- Ints do not grow, and an overflow is undefined. A function that is declared as unable to fail does not check divisors.
- An array's index is not checked, and does not count from the end.
- A variable has one type: the widest of the values that are assigned to it.
- Global names are constants, and an exception takes only constants.
"""
