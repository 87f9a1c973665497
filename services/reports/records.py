"""What a report is made from. All of it is plain data, which comes from the database or from a results folder."""

from __future__ import annotations

from datetime import date

from pydantic import BaseModel

from deimos.options import ReadOptions
from deimos.scenario import Scenario
from shuttle.interface import ModelInterface, PublishedField
from shuttle.simconfig import Mapping, Parameter


class ModelFacts(BaseModel):
    """One version of a model."""

    name: str
    version: int | None = None  # a file that was never uploaded has none
    digest: str
    interface: ModelInterface | None = None
    sources: dict[str, str] = {}  # the text of its files, by path. Only the ODD description needs them

    @property
    def title(self) -> str:
        """Its name, and its version if it has one."""
        return self.name if self.version is None else f"{self.name}, version {self.version}"


class DatasetFacts(BaseModel):
    """One version of a dataset, how it was read, and whom to credit for it."""

    name: str
    version: int | None = None
    file_name: str
    digest: str
    options: ReadOptions = ReadOptions()
    description: str = ""
    source: str = ""
    licence: str = ""


class ParameterChange(BaseModel):
    """A value that a parameter got during a run, once `tick` ticks were complete."""

    name: str
    value: Parameter
    tick: int


class LoggedInputs(BaseModel):
    """What a run took from outside while it went."""

    changes: list[ParameterChange] = []
    end_tick: int | None = None  # at which someone ended it
    others: int = 0  # such as a participant's presses
    digest: str = ""  # of those others


class Setup(BaseModel):
    """All that decides a run's result, except for its seed. The seed in `mapping` is ignored."""

    model: ModelFacts
    scenario: Scenario
    datasets: dict[str, DatasetFacts] = {}  # by the names that the mapping uses
    mapping: Mapping = Mapping()
    fork_tick: int | None = None
    inputs: LoggedInputs = LoggedInputs()

    @property
    def parameters(self) -> dict[str, PublishedField]:
        """The parameters that the model declares, by name."""
        return {each.name: each for each in self.model.interface.parameters} if self.model.interface else {}

    def unit_of(self, parameter: str) -> str:
        """The unit of `parameter`. It is empty if the model declares none."""
        return field.unit if (field := self.parameters.get(parameter)) else ""

    @property
    def values(self) -> dict[str, Parameter]:
        """The value that each parameter has at the start, given or by default."""
        defaults = {name: each.default for name, each in self.parameters.items() if each.default is not None}
        return defaults | self.mapping.parameters

    @property
    def orders(self) -> dict[str, str]:
        """The order in which each layer's agents act, given or as the model declares it."""
        layers = self.model.interface.layers if self.model.interface else []
        declared: dict[str, str] = {each.name: each.order for each in layers if each.kind == "agents"}
        return {**declared, **self.mapping.orders}


class RunFacts(BaseModel):
    """One run or evaluation. `remark` says how far it came, or why it has no hash."""

    name: str
    seed: int
    state_hash: str | None = None
    remark: str = ""


class Instruction(BaseModel):
    """A sentence on how to repeat runs, and the shell commands for it. `shell.command` makes each."""

    text: str
    commands: list[str] = []


class Variant(BaseModel):
    """A setup with the runs that were made of it."""

    label: str
    setup: Setup | None  # None for a study of a command, and for a folder that holds no record of its run
    runs: list[RunFacts]
    seeds: list[int] = []  # of further runs, where they are too many for `runs`
    varied: dict[str, str] = {}  # the parameters that a study varies, each with its range in words
    remark: str = ""  # what else a reader must know of these runs


class Origin(BaseModel):
    """Who made the runs, when and with what, and how to make them again."""

    authors: list[str] = []
    day: date
    identifier: str = ""  # such as "Run 0123456789abcdef"
    url: str = ""
    mars_version: str = ""  # that made the runs, if it is known
    machine: dict[str, str] = {}  # facts by their headings, such as "Processor"
    repeat: list[Instruction] = []


class Showing(BaseModel):
    """What a report may show. A dataset's name, version, source and licence always are, as its credit."""

    dataset_details: bool = True  # file names, hashes, descriptions, options, and the settings that name columns
    model_text: bool = True  # the model's description, its ODD description and the text of scripts
