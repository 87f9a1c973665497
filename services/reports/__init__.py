"""Says what went into runs, for a reader who was not there.

    records.py          what a report is made from: a `Setup`, its runs, and who made them
    stored.py           reads those from the database. No other module here needs one
    differences.py      what sets each of several setups apart, in a few words
    documentation.py    `document` makes a report's sections, which are plain data of `blocks.py`
    odd.py              the draft ODD description, from a model's interface and the `outline.py` of its sources
    as_html.py          renders sections. So does `as_markdown.py`

It imports no feature that shows runs, so that each of them can use it. It never runs a model's code.
"""
