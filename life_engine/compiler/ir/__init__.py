"""The intermediate form: a model's code as typed trees of plain data.

It names layers, fields and slots, and holds no table, layer, class or function. So it fits any world of its model.
"""
