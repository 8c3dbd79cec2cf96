"""Every model and import can be extended and bridged, and its report has the same figures and tables in each form."""

import io
import re

import docx
import pytest
from PIL import Image

import mcbe
from mcbe._wording import format_estimate
from tests.crossing.conftest import crossing_of
from tests.crossing.features import EACH_ONCE
from tests.simulated import quietly


def test_a_bridge_over_the_last_years_ends_at_the_stores_base_fit(each_once):
    whole = quietly(mcbe.load, each_once.assessment)
    first, last = whole.settings["years"]
    if each_once.is_template:
        with pytest.raises(mcbe.InputError, match="template"):
            mcbe.extend(whole, last + 1, each_once.folder / "extended")
        whole.replace({"inputs.m.value": 0.25}).write(each_once.folder / "earlier")
        rows = each_once.command("bridge {out} {assessment} --json --workers 1", "earlier").json
        assert (
            rows[0]["objective"] != rows[-1]["objective"] == pytest.approx(float(each_once.base["objective"]))
        )
        return
    earlier = whole.replace({"years": [first, last - 1]}).write(each_once.folder / "earlier")
    quietly(mcbe.extend, earlier, last, each_once.folder / "extended")
    assert "landings.csv still awaits data" in quietly(mcbe.check, each_once.folder / "extended")
    rows = each_once.command("bridge {out} {assessment} --no-alone --json --workers 1", "earlier").json
    assert rows[1]["step"].startswith(f"years to {last}") and all(row["converged"] for row in rows)
    for name in ("objective", "f_status", "ssb_status", "yield_limit"):
        assert rows[-1][name] == pytest.approx(float(each_once.base[name]), rel=1e-9)


def test_the_first_screen_has_the_projections_advice_and_no_command(each_once):
    first_screen = each_once["report"].text.partition("<figure>")[0].partition("<main>")[2]
    row = next(row for row in each_once["project"].json if row["pstar"])
    for kind in ("ofl", "abc"):
        amount = format_estimate(row[f"{kind}_landings"], row[f"{kind}_landings_error"] or 0).partition(
            " ± "
        )[0]
        assert re.search(rf"\({kind.upper()}\) for {row['year']} <strong>{amount} ", first_screen)
    assert not re.search(r"`|\s--\w|[a-z]\.[a-z]+_[a-z]", first_screen)


@pytest.mark.parametrize(("has_ages", "form"), [(True, "docx"), (False, "qmd")])
def test_another_form_has_the_web_pages_numbers(has_ages, form, monkeypatch):
    row = next(row for row in (crossing_of(*row) for row in EACH_ONCE) if row.has_ages == has_ages)
    expected = re.findall(r"<b>((?:Figure|Table) \d+)\.</b> (\w+)", row["report"].text)
    Image.new("1", (4, 3)).save(dot := io.BytesIO(), "png")
    monkeypatch.setattr("mcbe._present.figures.style.render", lambda *_, **__: dot.getvalue())
    page = row.command("report {store} -o {out}", f"report.{form}")
    if form == "docx":
        text = "\n".join(
            each.text for each in docx.Document(page.path).paragraphs if each.style.name == "Caption"
        )
    else:
        text = page.text.replace("]{.content-hidden}", "")
    assert len(expected) > 30 and re.findall(r"((?:Figure|Table) \d+)\. (\w+)", text) == expected
