"""Writes the intermediate form as typed Python, and loads the machine code that `life_engine.native` makes of it.

Generated code reaches all state through one argument, `w`, the address of a world's slots. It holds no address of its
own, so one module serves any number of worlds, or of threads that each have their own slots.
"""
