"""Live play: a simulation that someone starts, stops and changes while they watch. docs/play.md explains it.

records.py     What a play is told and what it shows, as plain data. The web server reads it too.
controls.py    A control for each parameter, and the check of a value.
session.py     The play itself: it takes orders, keeps its pace, and gives frames.
picture.py     The map of a frame, and `shading.py` its colours.
charts.py      The charts of a frame.
still.py       The same picture for a notebook's output, and `widget.py` the live view there.
"""
