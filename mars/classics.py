"""The library of classic models, each checked against an independent answer. They are examples too.

Example:
    from life_engine import Simulation
    from mars.classics import Boltzmann

    print(Simulation(Boltzmann, size=(10, 10), agents={"people": 100}).step(100).indicators().gini)
"""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

from life_engine import Model
from life_engine.modelling.loading import load_model
from mars.examples import example_models
from mars.examples.adaptive_voter.model import AdaptiveVoter
from mars.examples.ants.model import Ants
from mars.examples.axelrod.model import Axelrod
from mars.examples.boltzmann.model import Boltzmann
from mars.examples.civil_violence.model import CivilViolence
from mars.examples.commute.model import Commute
from mars.examples.deffuant.model import Deffuant
from mars.examples.el_farol.model import ElFarol
from mars.examples.evacuation.model import Evacuation
from mars.examples.flocking.model import Flocking
from mars.examples.life_agents.model import LifeAgents
from mars.examples.nagel_schreckenberg.model import NagelSchreckenberg
from mars.examples.polygon_segregation.model import PolygonSegregation
from mars.examples.preferential_attachment.model import PreferentialAttachment
from mars.examples.prisoners_dilemma.model import PrisonersDilemma
from mars.examples.queueing.model import Queueing
from mars.examples.schelling.model import Schelling
from mars.examples.sugarscape.model import Sugarscape
from mars.examples.virus_network.model import VirusNetwork
from mars.examples.wolf_sheep.model import WolfSheep

__all__ = [
    "AdaptiveVoter",
    "Ants",
    "Axelrod",
    "Boltzmann",
    "CivilViolence",
    "Commute",
    "Deffuant",
    "ElFarol",
    "Evacuation",
    "Flocking",
    "Life",
    "LifeAgents",
    "NagelSchreckenberg",
    "PolygonSegregation",
    "PreferentialAttachment",
    "PrisonersDilemma",
    "Queueing",
    "Schelling",
    "Sugarscape",
    "VirusNetwork",
    "WolfSheep",
]

Life: type[Model]

if not TYPE_CHECKING:

    @functools.cache
    def __getattr__(name: str) -> type[Model]:
        """Life is an automaton, whose text is translated only when it is asked for."""
        if name != "Life":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return load_model(example_models()["life"])
