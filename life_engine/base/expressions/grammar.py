"""The operators of both languages, with their precedence and all of their spellings, as rules for Lark."""

NAME = r"[^\W\d]\w*"
NUMBER = r"([0-9]+(_[0-9]{3})*\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"

# An expression is a `value`. A language adds the terminal MINUS, and the rule `atom` for its values and calls.
OPERATORS = r"""
?value: either
    | either "if" either "else" value -> value_if
    | "if" value "then" value "else" value -> if_then
?either: both | either "or" both -> or
?both: negation | both "and" negation -> and
?negation: comparison | "not" negation -> not
?comparison: sum | sum COMPARE sum -> binary | sum "in" _listed -> in | sum "not" "in" _listed -> not_in
_listed: "[" value ("," value)* ","? "]" | "(" value ("," value)* ","? ")"
?sum: product | sum (PLUS | MINUS) product -> binary
?product: unary | product TIMES unary -> binary
?unary: power | MINUS unary -> negative
?power: bracketed | bracketed POWER unary -> binary
?bracketed: atom | "(" value ")"

COMPARE: "==" | "!=" | "<=" | ">=" | "<" | ">"
PLUS: "+"
POWER.2: "^" | "**"
TIMES: "*" | "/" | "%"
"""

# What to say about a sign that other languages have.
ADVICE_FOR_SIGNS = {"=": "Compare with ==.", "&": 'Write "and".', "|": 'Write "or".', "!": 'Write "not", or !=.'}
