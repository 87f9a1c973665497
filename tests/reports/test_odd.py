"""The draft ODD description, which is read from text, against what the engine finds by importing each example."""

import re

import pytest

from life_engine.base.schema import BasicLayerSchema
from life_engine.modelling.loading import kind_of_package, load_model
from life_engine.modelling.reading import read_schema
from mars.examples import example_models
from mars.recipes import source_texts
from services.reports import odd
from services.reports.as_markdown import as_markdown
from services.reports.records import Showing, Variant
from shuttle.interface import interface_of
from tests.reports.test_differences import changed

EXAMPLES = {name: path for name, path in example_models().items() if kind_of_package(path).name != "coupled"}


def drafted(sources, interface=None):
    setup = changed({"model/sources": sources, "mapping/layers": {}, "datasets": {}})
    setup.model.interface = interface or setup.model.interface
    return odd.draft(Variant(label="Run 1", setup=setup, runs=[]), Showing())


def of_example(name):
    schema = read_schema(load_model(EXAMPLES[name]))
    interface = interface_of(schema).model_copy(update={"kind": kind_of_package(EXAMPLES[name]).name})
    return schema, drafted(source_texts(EXAMPLES[name]), interface)


def first_column(chapter):
    return [row[0] for block in chapter.blocks if block.kind == "table" for row in block.rows]


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_s_draft_agrees_with_the_engine(name):
    schema, draft = of_example(name)
    _, entities, schedule, concepts, _, _, submodels = draft.parts
    states = {each.title: first_column(each) for each in entities.parts}
    assert first_column(submodels.parts[0]) == list(schema.parameters)
    assert set(first_column(concepts.parts[-1])) >= {each.name for each in schema.indicators}
    assert [each.blocks[-1].kind for each in concepts.parts] == ["for_author"] * 11
    if kind_of_package(EXAMPLES[name]).name == "automaton":
        assert submodels.parts[-1].blocks[0].text == EXAMPLES[name].read_text()
        return
    if name == "savanna_fire":  # it extends another example, so its own files do not show all that happens
        assert "It lacks the rules of Savanna and Marula, whose source" in draft.blocks[-1].text
        assert [block.kind for block in schedule.blocks] == ["for_author"] * 2
        return
    assert states["Entities"] == [each for each in schema.layers if not each.startswith("_")]
    for layer in schema.agent_layers:
        fields = {re.sub(r"_\d+$", "", f) if layer.arrays else f for f in layer.shown_fields} - {"id", "x", "y"}
        assert set(states.get(f"State of {layer.name}", [])) == fields
    owners = {"model": schema.model} | {
        name: each.layer if isinstance(each, BasicLayerSchema) else getattr(each, "agent", None)
        for name, each in schema.layers.items()
    }
    expected = [
        (owner, phase)
        for phase in schema.model.phases
        for owner, kind in owners.items()
        if kind and not getattr(getattr(kind, phase, None), "__module__", "life_engine").startswith("life_engine.")
        if hasattr(kind, phase)
    ]
    items = [item for block in schedule.blocks if block.kind == "listing" for item in block.items]
    assert [re.search(r"(\w+) runs? (\w+)", item).groups() for item in items] == expected


def test_wolf_sheep_reads_as_its_source_does():
    text = as_markdown(of_example("wolf_sheep")[1])
    for expected in (
        "Sheep graze and flee from wolves, which hunt them.",
        "3. The agents of wolves run hunt, all at once",
        "| sheep | breeds | chance |",
        "| wolves | hunt | best, to break ties; random |",
        "The agents of sheep can be sensed within a reach of 1, in cells.",
        "- **Edges:** Opposite edges are joined",
        "| grown_grass | cells | Each tick | Grass that can be eaten |",
        "> **For the author:** Which question is the model to answer",
    ):
        assert expected in text


@pytest.mark.parametrize(
    "source", ["class (", "X = " + "-" * 50_000 + "1", "X = 1" + " + 1" * 20_000, "a\0"], ids=range(4)
)
def test_a_file_that_cannot_be_parsed_is_named(source):
    assert "It lacks what is in model.py, which could not be read." in as_markdown(drafted({"model.py": source}))


def test_no_source_is_run(tmp_path):
    name = changed({}).model.interface.name
    source = f'open({str(tmp_path / "ran")!r}, "w")\nclass {name}({name}):\n    "\\ud800"\n    phases = compute()\n'
    assert "The declarations do not show the phases" in as_markdown(drafted({"model.py": source})).encode().decode()
    assert list(tmp_path.iterdir()) == []
