"""A study whose evaluations are a Python function, on the real ledger."""

import plotly.graph_objects as go

from exploration.algorithms import run_built_in
from exploration.definition import Definition, resolve_definition
from exploration.objectives import Series
from exploration.queues import steer
from exploration.residents.messages import Outcome
from mars.exploring import opened
from services.studies.figures import study_figures
from services.studies.ledger import EndedEvaluation
from services.studies.ledger_reader import LedgerReader
from shuttle.job import Failure


def between(low, high, names, **more):
    return {name: {"low": low, "high": high, **more} for name in names}


def defined(algorithm, parameters, budget, objectives=None, **more):
    algorithm = {"name": algorithm} if isinstance(algorithm, str) else algorithm
    objectives = objectives or {"f": {"indicator": "f"}}
    given = Definition(
        algorithm=algorithm, parameters=parameters, budget=budget, objectives=objectives, command=["-"], **more
    )
    return resolve_definition(given, None, (), None)


def _outcome(function, task):
    try:
        found = function(**task.parameters, seed=task.seed)
    except ArithmeticError as error:
        return Outcome(failure=Failure(message=str(error)))
    named = found if isinstance(found, dict) else {"f": found}
    lists = {name: value if isinstance(value, list) else [value] for name, value in named.items()}
    return Outcome(series={name: Series(last_tick=len(each) - 1, values=each) for name, each in lists.items()})


class Explored:
    """Whenever the algorithm listens, all waiting points are evaluated."""

    def __init__(self, folder, study, function, algorithm=run_built_in):
        self.evaluated = 0

        def answer():
            while ledger.has_waiting():
                tasks = ledger.exchange("test", [], 5000)
                self.evaluated += len(tasks)
                ended = [EndedEvaluation(n, _outcome(function, task), 0.0) for n, task in tasks.items()]
                ledger.exchange("test", ended, 0)

        folder.mkdir(exist_ok=True)
        with opened(folder, study, answer) as ledger:
            steer(algorithm, study, ledger)
            self.reader = reader = LedgerReader(ledger)
            self.points = reader.table("points").read_pandas()
            self.summaries = reader.summaries
            self.summary = self.summaries[-1] if self.summaries else None
            self.pictures = {picture.title: picture for picture in study_figures(reader)}
        for picture in self.pictures.values():
            for figure in picture.figures:
                go.Figure(figure.plotly)  # refuses what Plotly's schema does not know

    def traces(self, title):
        return self.pictures[title].figures[0].plotly["data"]
