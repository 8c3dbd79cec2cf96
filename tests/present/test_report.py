import base64
import html
import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import mcbe
from mcbe._ensemble.store.read import Store
from mcbe._present.figures.status import save_status_figure
from mcbe._present.parts import Chart, Section, Table, unfolded
from mcbe._present.render.files import csv_text, file_stems
from mcbe._present.render.page import write_page
from mcbe._present.report.page import PROVIDERS
from tests.results.analysis import support
from tests.results.analysis.support import ODD_NAME, command, group, oddly_named, usual


@pytest.fixture
def written():
    return support.odd_report()


def words_in_figures(page):
    for encoded in re.findall(r"svg\+xml;base64,([^\"]+)", page):
        texts = ElementTree.fromstring(base64.b64decode(encoded)).iter("{http://www.w3.org/2000/svg}text")
        yield "".join(text.text for text in texts).replace(" ", "")


def test_the_answer_comes_first(written):
    page, stored = (written / "page.html").read_text(encoding="utf-8"), group(oddly_named())
    chance = float((stored["f_status"][stored["kept"].values] > 1).mean())
    assert page.index("All data are simulated") < page.index(f"{chance:.1%} chance") < page.index("<figure>")


def test_an_odd_name_stays_text_everywhere(written):
    page = (written / "page.html").read_text(encoding="utf-8")
    assert ODD_NAME in html.unescape(page) and "<script" not in page and "<img src=x" not in page
    assert sum(ODD_NAME.replace(" ", "") in words for words in words_in_figures(page)) >= 8
    assert command("summary", oddly_named())[1].startswith(ODD_NAME)
    assert ODD_NAME in command("compare", oddly_named(), usual())[1]
    assert "<img" not in mcbe.summary(oddly_named())._repr_html_()
    names = [path.name for path in (written / "files").glob("*/*")]
    assert all(re.fullmatch(r"[a-z0-9_]+\.(csv|png|svg)", name) for name in names)
    assert sum(name.endswith(".png") for name in names) == page.count("<figure>")
    assert (
        f"'{ODD_NAME}" in pd.read_csv(written / "files" / "tables" / "fit_to_series.csv")["series"].tolist()
    )


def test_each_trial_is_exported_at_full_precision(written):
    table = pd.read_csv(written / "files" / "tables" / "trials.csv", index_col=0)
    for name in ("kept", "f_status", "msy"):
        np.testing.assert_allclose(table[name], group(oddly_named())[name], rtol=1e-12)
    np.testing.assert_allclose(
        table["draws.mortality"], group(oddly_named(), "draws")["mortality"], rtol=1e-12
    )
    assert pd.read_csv(written / "files" / "tables" / "trials_columns.csv")["column"].tolist() == list(table)


def test_csv_suits_r_and_runs_no_formula():
    table = pd.DataFrame({"=a": ["+1", "b"], "x": [-1.5, np.nan], "ok": [True, False]})
    assert csv_text(table) == "'=a,x,ok\n'+1,-1.5,TRUE\nb,NA,FALSE\n"


def test_file_names_never_collide_or_leave_their_folder():
    names = ["a/b", "A b", "../../a.b", "CON", "魚"]
    assert list(file_stems(names)) == ["a_b", "a_b_2", "a_b_3", "con_2", "unnamed"]


def test_every_axis_has_units():
    sections = filter(None, (provide(Store(usual())) for provide in PROVIDERS))
    charts = [part for section in sections for part in unfolded(section.parts) if isinstance(part, Chart)]
    assert len(charts) > 30
    for chart in charts:
        for axes in chart.figure.axes:
            for label in (axes.get_xlabel(), axes.get_ylabel()):
                assert label in ("", "Year", "Log residual") or label.endswith(")"), chart.name
        assert chart.figure.axes[-1].get_xlabel(), chart.name


@pytest.mark.parametrize(
    ("make", "explanation"),
    [
        (support.none_kept, "No trial was kept"),
        (support.one_kept, "Only one trial was kept"),
        (support.never_varying, "Every kept trial has the same"),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning:mcbe")
def test_every_command_explains_a_degenerate_ensemble(make, explanation, tmp_path):
    store = make()
    status, out, err = command("summary", store)
    assert status == 0 and explanation in out and "nan" not in out
    assert err == "".join(f"Warning: {warning}\n" for warning in mcbe.summary(store).warnings)
    assert json.loads(command("summary", store, "--json")[1])["benchmarks"]["f_status"]["base"] > 0
    assert command("report", store, "-o", tmp_path / "page.html")[::2] == (0, err)
    text = re.sub(r"<[^>]*>", " ", (tmp_path / "page.html").read_text(encoding="utf-8"))
    assert explanation in text and not re.search(r"\bnan\b", text)
    status, _, err = command("compare", store, usual(), "--msst", 0.5, "-o", tmp_path / "both.html")
    assert status == 0 and explanation in err
    save_status_figure(Store(store), tmp_path / "status.png")


def test_a_benchmark_that_is_not_found_is_said_to_be():
    out = command("summary", support.without_msy())[1]
    assert re.search(r"Fmsy +per year +not found", out) and "Not found in 4 of the kept trials: Fmsy" in out


def test_a_written_trial_keeps_an_odd_name_as_text(tmp_path):
    mcbe.write_trial(oddly_named(), 0, tmp_path / "trial")
    assert set(pd.read_csv(tmp_path / "trial" / "landings.csv")["fleet"]) == {f"'{ODD_NAME}"}
    assert mcbe.fit(tmp_path / "trial").dataset["fleet"].item() == ODD_NAME


def test_stores_are_compared_row_by_row():
    found = json.loads(command("compare", usual(), support.none_kept(), "--json")[1])
    wanted = mcbe.summary(usual()).to_dict()
    assert found["usual"]["p_overfishing"] == wanted["p_overfishing"]
    assert found["usual"]["msst_median"] == wanted["benchmarks"]["msst"]["median"]
    assert (found["none"]["kept"], found["none"]["p_overfished"]) == (0, None)


def test_a_page_needs_no_store_and_replaces_only_another_page(tmp_path):
    sections = [
        Section(
            "Peels", ["Words.", Table("rho", "Mohn's rho", pd.DataFrame({"year": [2018], "rho": [0.123456]}))]
        )
    ]
    for title in ("First", "Second"):
        page = write_page(title, "", sections, tmp_path / "page.html").read_text(encoding="utf-8")
    assert "<h1>Second</h1>" in page and ">2018</th><td>0.1235</td>" in page
    (tmp_path / "notes.html").write_text("Mine", encoding="utf-8")
    for options in (
        ["-o", tmp_path / "notes.html"],
        ["-o", tmp_path],
        ["-o", tmp_path / "new", "--files", tmp_path],
    ):
        assert command("report", usual(), *options)[0] == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["notes.html", "page.html"]
    assert (tmp_path / "notes.html").read_text(encoding="utf-8") == "Mine"
