"""The expression core under SHUTTLE's mapping language and the automata's notation.

`grammar` has the operators and their spellings, `tree` what they parse to, `operations` the operators and functions,
`types` their rules for types and units, and `dimensions` the units. Each language adds its own values and functions.
"""
