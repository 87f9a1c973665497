from exploration.definition import Definition
from exploration.objectives import Series
from exploration.residents.messages import Outcome
from services.studies.ledger import EndedEvaluation, Ledger
from services.studies.ledger_reader import LedgerReader
from tests.accounts import Site

NAMES = ["größe", "体重", "🐘", "a.b[0]", "0", 'say "x" \\ y', "it's $%"]


def test_an_objective_of_any_name_sorts_and_filters(tmp_path, database_url):
    with Site(tmp_path / "data", database_url, broker_url="memory://") as site:
        admin = site.first_admin()
        definition = {
            "command": ["true"],
            "parameters": {"x": {"low": 0, "high": 9}},
            "objectives": {name: {"indicator": name} for name in NAMES},
            "algorithm": {"name": "external"},
            "budget": 4,
        }
        project = admin("POST /projects", name="Sorted")["id"]
        study = admin(f"POST /projects/{project}/studies", name="Sorted", definition=definition)["id"]
        admin(f"POST /studies/{study}/points", points=[{"parameters": {"x": x}} for x in range(4)])
        values = {name: [None, *([10, -2.5, 9] * 4)[at : at + 3]] for at, name in enumerate(NAMES)}
        ledger = Ledger(site.platform.database, study, Definition(**definition))
        ended = [
            EndedEvaluation(n, Outcome(series={name: Series(values=[each[n]]) for name, each in values.items()}), 0)
            for n in ledger.exchange("test", [], 4)
        ]
        ledger.exchange("test", ended, 0)
        reader = LedgerReader(ledger)
        for name in NAMES:
            for descending, expected in ((False, [-2.5, 9, 10, None]), (True, [10, 9, -2.5, None])):
                found = admin.send("GET", f"/studies/{study}/points", params={"sort": name, "descending": descending})
                assert [point["objectives"][name] for point in found.json()["items"]] == expected, name
            assert reader.least(name).objectives[name] == -2.5
            assert [reader.has_rejected(name, tolerance, 3) for tolerance in (9.5, 10)] == [True, False]
