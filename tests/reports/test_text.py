"""Users' text stays text in every form of a report, and a public one shows no more than it may."""

import re
from datetime import date

import pytest
from markdown_it import MarkdownIt

from services.reports.as_html import as_html
from services.reports.as_markdown import as_markdown
from services.reports.blocks import Chapter, ForAuthor, Listing, Paragraph, TextTable, Verbatim
from services.reports.documentation import document
from services.reports.records import Origin, Showing, Variant
from tests.reports.reading import AWKWARD, Read
from tests.reports.test_differences import changed

TEXTS = [AWKWARD, "# a", "1. a", "- a", "---", "> a", "``` a", "~~a~~ _b_ __c__ d_e", "&amp; <!-- a", "![a](b)", "a\\"]


@pytest.mark.parametrize("text", TEXTS)
@pytest.mark.parametrize("through_markdown", [False, True])
def test_a_reader_sees_the_text_that_was_given(text, through_markdown):
    table = TextTable(head=["A", "B"], rows=[[text, text]])
    blocks = [Paragraph(text=text), ForAuthor(text=text), Listing(items=[text]), table, Verbatim(text=f"{text}\n")]
    chapter = Chapter(title=text, blocks=blocks)
    markdown = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    page = Read(markdown.render(as_markdown(chapter, 2)) if through_markdown else as_html([chapter]))
    assert page.all("p", text) == [text, f"For the author: {text}"]
    assert (page.all("li", text), page.table(text)) == ([text], [{"A": text, "B": text}])
    assert page.all(None if through_markdown else "text", text) == [f"{text}\n"]
    assert page.tags.isdisjoint({"img", "a", "em", "s", "hr", "ol", "h1"})


def test_bibtex_has_no_command_or_brace_of_the_user_s():
    origin = Origin(authors=["Ann and Bo}", "Çem"], day=date(2027, 1, 2), url="https://example.org/a b}")
    made = document("Rain} 5% \\input{x}\n& $_#", [Variant(label="A", setup=changed({}), runs=[])], origin)
    entry = made.chapters[-1].blocks[1].text
    assert entry.splitlines() == [
        "@misc{ann2027rain,",
        r"  author = {{Ann and Bo\textbraceright{}} and {Çem}},",
        r"  title = {{Rain\textbraceright{} 5\% \textbackslash{}input\textbraceleft{}x\textbraceright{} \& \$\_\#}},",
        "  year = {2027},",
        "  howpublished = {Simulation results of the model Park, version 1 (a), made with MARS for Python},",
        "  url = {https://example.org/a%20b%7D},",
        "}",
    ]


def test_a_public_report_keeps_the_credit_and_leaves_out_what_it_is_told_to():
    def variant(name):
        of_data = {f"datasets/h/{key}": f"DATA-{key}-{name}" for key in ("file_name", "digest", "description")}
        of_data |= {"datasets/h/options/time": f"DATA-time-{name}", "mapping/layers/herds/fields/age": f"DATA-{name}"}
        of_data |= {f"mapping/layers/herds/{key}": f"DATA-{key}-{name}" for key in ("where", "repeat")}
        of_model = {"model/interface/description": "MODEL-purpose", "model/sources": {"model.py": '"MODEL-file"'}}
        of_model |= {"mapping/behaviour/scripts": [{"name": "dry.q", "text": "MODEL-script"}]}
        credit = {"datasets/h/source": "The park's rangers", "datasets/h/licence": "CC BY 4.0"}
        return Variant(label=name, setup=changed(of_data | of_model | credit), runs=[])

    def shown(**showing):
        origin = Origin(day=date(2027, 1, 2))
        text = document("Herds", [variant("A"), variant("B")], origin, Showing(**showing)).model_dump_json()
        assert '"The park\'s rangers","CC BY 4.0"' in text
        return set(re.findall("DATA|MODEL", text))

    assert (shown(), shown(dataset_details=False), shown(model_text=False)) == ({"DATA", "MODEL"}, {"MODEL"}, {"DATA"})
