"""A mistake is reported at the line that the user wrote, and nothing that a user writes becomes code."""

import ast
import random
import re

import pytest

from life_engine.automata import translate
from life_engine.automata.targets.sources import layer_source, script_source
from life_engine.automata.text import TextError, read_text
from tests.automata.texts import BENCH, FIRE, LIFE, VEGETATION, generated

HEAD = """\
automaton Tank
time in min
raster height in m
continuous water in mm = 5 mm
discrete wet = false
discrete cover one of grass, wood = grass
event full: water >= 9 mm
phase filling:
"""


def problems(text, name="model.hca"):
    with pytest.raises(TextError) as raised:
        translate(text, name)
    assert all(re.match(rf"{name}, line \d+: ", line) for line in raised.value.message.splitlines())
    return {each.line: each.message for each in raised.value.problems}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("  water' = watter / 1 h", 'nothing named "watter". Did you mean "water"?'),
        ("  water' = 2 mm", 'the rate of "water" must be in mm/min, but is in mm'),
        ("  water' = 2", "Give the number a unit"),
        ("  water' = 2 mm/hr/water", "Put spaces around"),
        ("  water' = neighbour.water / 1 h", "an ODE cannot read neighbours"),
        ("  water' = mean(neighbour.water) / 1 h", "an ODE cannot read neighbours"),
        ("  water' = random() * 1 mm/h", "cannot draw random()"),
        ("  wet' = 1", "is discrete"),
        ("water' = 1 mm/h", "belongs to a phase"),
        ("when water > 2 kg: wet = true", "they are in mm and in kg"),
        ("when water: wet = true", "must be a truth value, but is in mm. Compare it"),
        ("when wet = true: wet = false", "Compare with =="),
        ("when water == 2 mm: wet = true", "Use >= or <="),
        ("when wet", 'Add ":"'),
        ("when wet:", "does nothing"),
        ("when full: wet = true", 'Write "on EVENT:"'),
        ("when any(neighbour.water > water): wet = true", "no single cell can watch this"),
        ("when sum(neighbour.water) > 1 mm: wet = true", "no single cell can watch this"),
        ("when neighbour.wet: wet = true", "must say which neighbours"),
        ("when sin(time / 1 h) > 0.5: wet = true", "longest step"),
        ("on ful: wet = true", 'no event "ful". Did you mean "full"?'),
        ("on full: wet = 1", "must be a truth value, but is a plain number"),
        ("on full: cover = 1", "must be a category of cover"),
        ("on full: water = water + wet", "needs numbers"),
        ("on full: water = exp(water) * 1 mm", "the argument of exp must be a plain number"),
        ("on full: water = 2,5 mm", "decimal point"),
        ("on full: height = 1 m", 'no variable "height"'),
        ("on full: go to fillling", 'Did you mean "filling"?'),
        ("on full: water = eval(1)", 'no function "eval"'),
        ("on full: water = water.__class__", 'only "neighbour" can stand before a dot'),
        ("let a = 20 degC > 290 K", "they are in degC and in K"),
        ("let a = a + 1", "a needs a"),
        ("let wet = 1", "declared at line 5 too"),
        ("let höhe = 1", "cannot be a name"),
        ("let time = 1", "already has a meaning"),
        ("let a = " + "(" * 3000 + "1", "never closed"),
        ("let a = " + "-" * 3000 + "1", "nested too deeply"),
        ("let a = 1e999", "too large"),
        ("discrete depth = 2 m", 'Say so: "depth in m = ..."'),
        ("parameter share = 3 from 0 to 1", "outside the range"),
        ('output water to "../water.tif"', "without folders"),
        ("paramter share = 3", 'Did you mean "parameter"?'),
        ("version 2", "Upgrade it"),
    ],
)
def test_a_mistake_in_the_formalism_is_named_at_its_line(line, message):
    (found,) = problems(HEAD + line).items()
    assert found[0] == 9
    assert message in found[1]


@pytest.mark.parametrize(
    ("text", "right", "wrong", "message"),
    [
        (FIRE, "0.3 km/h", "0.3 km", "the spread cannot be in km. Give it in m/min"),
        (FIRE, "120 s", "120", "needs a unit"),
        (FIRE, "120 s", "-1 s", "is above 0"),
        (FIRE, "25 %", "25 deg", "cannot be in deg"),
        (FIRE, "spreads at 2", "spread at 2", 'Did you mean "spreads"?'),
        (FIRE, "fuel forest", "fuel grass", "at line 5 too"),
        (FIRE, "measured in m/s", "measured in m/sek", '"sek" is not a known unit'),
        (FIRE, "wind direction measured in deg", "wind 3 m/s from the west", "line 16 says this already"),
        (FIRE, "100 days", "10 min", "forest still burns"),
        (VEGETATION, "3 mm/day", "3 mm", "what plants drink cannot be in mm"),
        (VEGETATION, "8 % per day", "8 % per metre", "cannot be in metre"),
        (VEGETATION, "below 10 mm", "below 2 cm", "recover at more water"),
        (VEGETATION, "200 g/m^2", "1 kg/m²", "never grow to this mass"),
    ],
)
def test_a_mistake_in_a_domain_is_named_at_its_line_and_in_its_words(text, right, wrong, message):
    (found,) = problems(text.replace(right, wrong), "plot.fire" if text is FIRE else "slope.veg").items()
    assert found[0] == text.partition(right)[0].count("\n") + 1
    assert message in found[1]


def test_all_mistakes_are_reported_at_once_but_not_those_that_follow_from_them():
    text = HEAD + "  water' = leak\nlet leak = 1 mm + 1 h\non full: wet = 2\n"
    assert list(problems(text)) == [10, 11]


def test_a_mistake_that_shows_only_on_the_formalism_level_names_the_domain_s_line():
    found = problems(FIRE.replace("fuel forest", "fuel " + "long" * 12), "plot.fire")
    assert "cannot be a name" in found[FIRE.splitlines().index("    burns for 1 h") + 1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_may_be_saved_as_windows_does(encoding, tmp_path):
    text = FIRE.replace("fire Plot", "fire Plot “Höhe”") + "slope doubles the spread every 12°\n"
    (tmp_path / "plot.fire").write_bytes(text.replace("    ", "\t").replace("\n", "\r\n").encode(encoding))
    domain = translate(read_text(tmp_path / "plot.fire"), "plot.fire").domain
    assert domain == translate(text, "plot.fire").domain
    assert (domain.description, domain.slope_doubling.value) == ("Höhe", 12)


def test_users_texts_stay_texts_in_generated_code():
    evil = "'''); import os; os.system('x') #\\"
    text = HEAD.replace("Tank", f'Tank "{evil}"').replace("in m\n", f'in m from "{evil}" "{evil}"\n')
    text += f'warn "{evil}" unless somewhere wet\ndiscrete np = 1\ndiscrete grid = np\n'
    framework = translate(text, f"{evil}\n.hca").framework
    for source in (layer_source(framework), script_source(framework)):
        nodes = list(ast.walk(ast.parse(source)))
        assert sum(isinstance(node, ast.Constant) and node.value == evil for node in nodes) == 4
        assert not any(isinstance(node, ast.Name) and node.id == "os" for node in nodes)
        assert "grid_ = np_" in source


def test_a_short_text_cannot_ask_for_endless_code():
    doubling = "let a0 = water\n" + "".join(f"let a{n + 1} = a{n} + a{n}\n" for n in range(40))
    assert "5,000 parts" in next(iter(problems(HEAD + doubling).values()))
    nested = "(" * 40 + "wet" + " in (true, false, wet))" * 40
    assert len(layer_source(translate(f"{HEAD}when {nested}: wet = false", "a.hca").framework)) < 20_000


def test_damaged_texts_give_mistakes_or_sound_code_and_never_a_crash():
    chance, outcomes = random.Random(1), set()
    texts = [(BENCH, "a.hca"), (LIFE, "a.hca"), (generated(0), "a.hca"), (FIRE, "a.fire"), (VEGETATION, "a.veg")]
    for text, name in texts * 40:
        words = re.findall(r"\w+|\W", text)
        words[chance.choice([at for at, word in enumerate(words) if word != " "])] = chance.choice([*words, "", "0"])
        try:
            compile(layer_source(translate("".join(words), name).framework), name, "exec")
            outcomes.add("sound")
        except TextError as mistakes:
            assert all(1 <= each.line <= len(text.splitlines()) + 1 for each in mistakes.problems)  # noqa: PT017
            outcomes.add("wrong")
    assert outcomes == {"sound", "wrong"}
