"""The same parts as a web page, a Word file and a Quarto source."""

import html
import json
import re
import shutil
import subprocess

import docx
import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import mcbe
from mcbe._present.figures import style
from mcbe._present.parts import Caution, Chart, Folded, Lines, Section, Table, Verdict
from mcbe._present.render.page import write_page
from mcbe._present.render.quarto import _escaped

ODD = '1. *a* _b_ $c$ <i>d</i> [e](f) @g `r h` {{< i >}} j|k ~l~ ^m^ &amp; \\n -- "o" </w:t> # p\x07'
AS_TEXT = ODD.removesuffix("\x07")
CAPTIONS = [
    "Figure 1. First. " + AS_TEXT,
    "Table 1. " + AS_TEXT,
    "Figure 2. Folded away.",
    "Table 2. Wide.",
    "Figure 3. Broken.",
    "Table 3. Last, by run.",
]


def sections():
    @style.styled
    def figure(title):
        return style.finish(style.panel(title, "Year", "Value (t)"))

    broken = figure("Broken")
    broken.savefig = None
    wide = pd.DataFrame(np.arange(60).reshape(2, 30) * 1234.56789).rename_axis("year")
    first = [
        Verdict(ODD, ODD, ODD),
        Caution(ODD),
        Lines(ODD, [ODD]),
        Chart("a", figure("First"), ODD),
        Table("b", ODD, pd.DataFrame({ODD: [ODD], "share": [0.123456]})),
        Table("exported", "", wide, on_page=False),
    ]
    second = [Folded(ODD, [Chart("c", figure("Unused"), title="Folded away"), Table("d", "Wide", wide)]), ODD]
    last = [Chart("e", broken), Table("f", "", pd.DataFrame({"Run": ["base"]}))]
    return [Section(ODD, first), Section("Second", second), Section("Last", last)]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forms")
    for form in ("html", "docx", "qmd"):
        with pytest.warns(mcbe.AssessmentWarning, match='The figure "e" could not be made'):
            write_page(ODD, ODD, sections(), folder / f"my report.{form}")
    return folder


def pandoc(text, *options):
    if not shutil.which("pandoc"):
        pytest.skip("needs pandoc")
    command = ["pandoc", "-f", "markdown", *options]
    return subprocess.run(command, input=text, capture_output=True, encoding="utf-8", check=True).stdout


def tidy(text):
    """Without the bell in ODD, and the full stop that a caption gets after it."""
    return re.sub(r"(?<=# p)[\x07 ]*\.?$", "", " ".join(text.split()))


def captions_in(page):
    """Without the tags of a web page."""
    found = re.findall(r"<(figcaption|summary|caption|p class=\"caption\")[^>]*>(.*?)</(?:\1|p)>", page, re.S)
    texts = [tidy(html.unescape(re.sub(r"<[^>]*>", "", text))) for _, text in found]
    return [text for text in texts if re.match(r"(Figure|Table) \d", text)]


def test_the_web_page_numbers_and_lists_them(written):
    page = (written / "my report.html").read_text(encoding="utf-8")
    assert captions_in(page) == CAPTIONS
    links = re.findall(r'href="#((?:fig|tbl)-\d)"', page)
    assert len(links) == 6 and all(page.count(f'id="{name}"') == 1 for name in links)


def test_word_has_the_same_numbers_real_tables_and_plain_text(written):
    file = docx.Document(written / "my report.docx")
    captions = [tidy(each.text) for each in file.paragraphs if each.style.name == "Caption"]
    assert [text for text in captions if "continued" not in text] == CAPTIONS
    assert [[tidy(cell.text) for cell in row.cells] for row in file.tables[0].rows] == [
        [AS_TEXT, "share"],
        [AS_TEXT, "0.1235"],
    ]
    assert sum(len(table.columns) - 1 for table in file.tables[1:-1]) == 30
    assert len(file.inline_shapes) == 2 and tidy(file.paragraphs[0].text) == AS_TEXT
    links, marks = (
        set(file.element.xpath(path)) for path in ("//w:hyperlink/@w:anchor", "//w:bookmarkStart/@w:name")
    )
    assert links == marks and len(links) == 9


def test_quarto_has_the_same_numbers_real_tables_and_plain_text(written):
    source = (written / "my report.qmd").read_text(encoding="utf-8")
    assert re.findall(r"\{#((?:fig|tbl)-\d)", source) == [
        "fig-1",
        "tbl-1",
        "fig-2",
        "tbl-2",
        "fig-3",
        "tbl-3",
    ]
    assert sorted(path.name for path in (written / "my report_figures").iterdir()) == [
        "fig-1.png",
        "fig-2.png",
    ]
    assert "{{<" not in source and "`r h" not in source
    page = pandoc(source, "-t", "html", "--wrap=none")
    captions = [re.sub(r"[ .]*\{#.*", "", text).removesuffix(".") for text in captions_in(page)]
    assert captions == [text.removesuffix(".") for text in CAPTIONS if "Broken" not in text]
    assert 'src="my%20report_figures/fig-1.png"' in page and ">0.1235</td>" in page
    assert not re.search('<(em|i|code|sub|sup|a|ol)[ >]|class="math', page)
    assert html.unescape(page).count(AS_TEXT) >= 13


@given(
    st.lists(st.text("ab1 .-+*_'\"()[]{}<>#$@~^&|`\\:!%=", min_size=1, max_size=8), min_size=40, max_size=40)
)
@example(
    [
        "- a",
        "+ a",
        "(a) b",
        "a) b",
        "i. a",
        ": a",
        "% a",
        "1.",
        "---",
        "a...",
        "![a](b)",
        "(@) a",
        "-",
        "::: a",
        "=",
    ]
)
def test_any_text_stays_text_in_quarto(texts):
    texts = [" ".join(text.split()) for text in texts if text.strip()]
    blocks = json.loads(pandoc("\n\n".join(map(_escaped, texts)), "-t", "json"))["blocks"]
    assert {block["t"] for block in blocks} <= {"Para"}
    words = [[" " if word["t"] == "Space" else word["c"] for word in block["c"]] for block in blocks]
    assert ["".join(line).replace("\u2019", "'") for line in words] == texts


@pytest.mark.parametrize("form", ["docx", "qmd"])
def test_a_file_is_replaced_only_until_it_is_edited(tmp_path, form):
    page = tmp_path / f"report.{form}"
    for title in ("First", "Second"):
        write_page(title, "", [Section("Only", ["Words."])], page)
    if form == "qmd":
        page.write_text(page.read_text(encoding="utf-8").replace("Words", "My words"), encoding="utf-8")
    else:
        file = docx.Document(page)
        file.add_paragraph("My words")
        file.save(page)
    edited = page.read_bytes()
    with pytest.raises(mcbe.InputError, match="has been edited"):
        write_page("Third", "", [], page)
    assert page.read_bytes() == edited


def test_a_folder_of_other_figures_is_left_alone(tmp_path):
    (tmp_path / "report_figures").mkdir()
    (tmp_path / "report_figures" / "map.png").write_bytes(b"mine")
    with pytest.raises(mcbe.InputError, match=r"report_figures.*is in use"):
        write_page("First", "", [], tmp_path / "report.qmd")
