"""The platform behind the REST API, one folder a feature. Files of one role have one name in every feature:

    service.py            what the routes call: checks the caller's rights, changes rows, and commits
    views.py              a resource as the API takes and shows it, where that is too much for service.py
    starting.py           the ways in which a run or study comes to be
    lifecycle.py          its state machine
    dispatch.py           how a worker picks such work from SQL
    tasks.py              what a worker then does with it
    figures.py            its Plotly figures
    removal.py            deleting it, where that is more than deleting a row

A feature's tables are in `tables/`, under the feature's name.
"""
