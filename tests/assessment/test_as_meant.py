"""What a user gives is used as they meant it, or named: labels, rows above a header, footnotes and lost keys."""

import io
import shutil
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

import mcbe
from tests.simulated import case, quietly

CASES = Path(__file__).parents[1] / "cases"
STOCK = "replace-ignores-labels"


def cautions(assessment):
    return quietly(mcbe.check, assessment).partition("take care:")[2]


def same_tables(first, second):
    for file, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[file], check_exact=True)


def weights():
    """They change from year to year, so that any mix-up shows."""
    table = case(STOCK).tables["weight.csv"]
    return table.assign(weight=table["weight"] * np.linspace(1, 1.1, len(table)))


def by_year_and_age():
    return weights().pivot(index="year", columns="age", values="weight")


@pytest.mark.parametrize(
    "layout",
    [
        by_year_and_age,
        lambda: by_year_and_age().T,
        lambda: by_year_and_age().T.rename_axis(index=None, columns=None).iloc[::-1, ::-1],
        lambda: by_year_and_age().rename(columns="age {}".format).reset_index(),
        lambda: by_year_and_age().reset_index(drop=True),
        lambda: by_year_and_age().to_numpy(),
        lambda: by_year_and_age().T.stack(),
        lambda: by_year_and_age().T.stack().to_xarray(),
        lambda: weights().sample(frac=1, random_state=1),
        lambda: weights()["weight"].iloc[::-1],
    ],
)
def test_values_by_year_and_age_follow_their_labels(layout):
    changed = case(STOCK).replace({"at_age_by_year.weight": layout()})
    assert_array_equal(changed.tables["weight.csv"], weights())


def survey():
    return case(STOCK).tables["indices.csv"].set_index("year")["observed"]


@pytest.mark.parametrize(
    "layout",
    [
        lambda values: values.iloc[::-1],
        lambda values: values.iloc[::-1].rename_axis(None),
        lambda values: values.iloc[::-1].to_dict(),
        lambda values: values.iloc[::-1].to_frame(),
        lambda values: values.set_axis(pd.to_datetime(values.index.astype(str))).iloc[::-1],
        lambda values: values.set_axis(range(40, 40 + len(values))),
    ],
)
def test_a_series_follows_its_years(layout):
    changed = case(STOCK).replace({"indices.survey.observed": layout(2 * survey())})
    assert_array_equal(changed.tables["indices.csv"]["observed"], 2 * survey())


def test_a_composition_follows_its_years_and_bins():
    given = case(STOCK).tables["trawl_ages.csv"].set_index("year").iloc[::-1, :1:-1]
    same_tables(case(STOCK).replace({"compositions.trawl.observed": given.T}), case(STOCK))


@pytest.mark.parametrize(
    ("key", "values", "words"),
    [
        ("indices.survey.observed", lambda: survey().rename(lambda year: year + 1), "no cell for year 2021"),
        ("indices.survey.observed", lambda: survey().iloc[1:], "no value is given for year 2001"),
        ("indices.survey.observed", lambda: survey().rename({2002: 2001}), "several values .* year 2001"),
        ("at_age_by_year.weight", lambda: by_year_and_age().to_numpy().T, "20 years by 8 ages"),
        ("at_age_by_year.weight", lambda: by_year_and_age().rename(columns=lambda age: age + 1), "2001/9"),
    ],
)
def test_labels_or_a_shape_that_do_not_fit_are_refused(key, values, words):
    with pytest.raises(mcbe.InputError, match=words):
        case(STOCK).replace({key: values()})


def test_whole_tables_follow_their_labels_too():
    landings = case(STOCK).tables["landings.csv"]
    for file, frame in [
        ("landings.csv", landings.pivot(index="year", columns="fleet", values=["observed", "cv"])),
        ("landings.csv", landings.set_index(["fleet", "year"], drop=False).iloc[::-1]),
        ("trawl_ages.csv", case(STOCK).tables["trawl_ages.csv"].set_index("year").rename_axis(None)),
    ]:
        same_tables(case(STOCK).replace(tables={file: frame}), case(STOCK))


def test_a_bootstrap_cv_that_followed_the_cv_goes_on_doing_so():
    table = case(STOCK).tables["indices.csv"]
    table.loc[0, "bootstrap_cv"] = 0.3
    changed = case(STOCK).replace(tables={"indices.csv": table}).replace({"indices.survey.cv": 0.45})
    assert changed.tables["indices.csv"]["bootstrap_cv"].tolist() == [0.3] + [0.45] * (len(table) - 1)
    assert not cautions(changed)
    edited = case(STOCK).replace(tables={"indices.csv": table.assign(cv=0.45)})
    assert "still resamples with the old one" in cautions(edited)


def test_rows_of_numbers_above_the_header_are_named(saved, small):
    assert "trawl_ages.csv, rows 1-11: these numbers lie above the header in row 13" in cautions(
        case("upper-block-dropped")
    )
    titled = saved(indices=lambda text: f"Table 3. Indices of 2006,,\n2006\n# 1,2,3\n{text}")
    assert titled.cautions == small.cautions


def test_a_year_that_a_wide_table_repeats_is_placed_at_its_rows():
    with pytest.raises(mcbe.InputError) as error:
        case("wide-duplicate-year")
    assert str(error.value).startswith("landings.csv, row 22: year 2010 is repeated from row 11;")


def test_a_raised_footnote_mark_is_no_digit():
    with pytest.raises(mcbe.InputError, match='cell B21: "96¹" is not a number'):
        case("superscript-footnote")


@pytest.fixture
def workbook(tmp_path):
    """The folder of the case with a workbook, and that workbook with its cell put right."""
    folder = shutil.copytree(CASES / "superscript-footnote", tmp_path / "stock")
    book = openpyxl.load_workbook(folder / "landings.xlsx")
    book.worksheets[0]["B21"] = 96
    book.save(folder / "landings.xlsx")
    return folder, book


@pytest.mark.parametrize("is_whole_cell", [False, True])
def test_so_is_one_in_inline_text_or_in_a_cell_of_its_own(workbook, is_whole_cell):
    folder, book = workbook
    cell = book.worksheets[0]["B5"]
    if is_whole_cell:
        cell.value, cell.font = 2, Font(vertAlign="superscript")
    else:
        cell.value = CellRichText("310", TextBlock(InlineFont(vertAlign="superscript"), "2"))
    book.save(folder / "landings.xlsx")
    with pytest.raises(mcbe.InputError, match=r'cell B5: "(310)?²" is not a number'):
        mcbe.load(folder)


def test_so_is_one_in_the_header_of_a_bin(problems):
    (problem,) = problems(ages=lambda text: text.replace("+\n", "\n", 1).replace("\n", "¹\n", 1))
    assert '¹" is not a column' in problem


def test_a_workbook_in_strict_open_xml_is_read(workbook):
    folder, _ = workbook
    ordinary, file = mcbe.load(folder), folder / "landings.xlsx"
    with zipfile.ZipFile(io.BytesIO(file.read_bytes())) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            for path in (b"spreadsheetml/2006/main", b"officeDocument/2006/relationships"):
                strict = b"purl.oclc.org/ooxml/" + path.replace(b"/2006", b"")
                part = part.replace(b"schemas.openxmlformats.org/" + path, strict)
            new.writestr(name, part)
    same_tables(mcbe.load(folder), ordinary)


@pytest.mark.parametrize(
    "text",
    [
        "Catch in numbers\n1 2\n2001 2002\n1 3\n1\n10 20 30\n11 21 31\n",
        "Surveys\n101\nSpring\n2001 2002\n1 1 0.25 0.5\n1 3\n1 10 20 30\n1 11 21 31\n",
    ],
)
def test_a_lowestoft_file_is_named(problems, text):
    assert "Lowestoft" in problems(ages=lambda _: text)[0]


RICKER = {
    "recruitment.steepness": 1.5,
    "recruitment.autocorrelation": 0.2,
    "recruitment.form": "ricker",
    "recruitment.log_r0": {"start": 13, "lower": 8, "upper": 18},
    "recruitment.sigma": 0.4,
}


def test_keys_that_a_new_form_drops_are_named_until_they_are_settled():
    stock = case(STOCK)
    changed = stock.replace(RICKER)
    assert changed.settings["recruitment"]["autocorrelation"] == 0.2  # Although it came before the form.
    assert "drops recruitment.deviations" in cautions(changed.replace({"recruitment.sigma": 0.5}))
    assert not cautions(changed.replace({"recruitment.deviations": {"years": [2002, 2018]}}))
    assert "drops" not in cautions(stock.replace(RICKER | {"recruitment.deviations": "none"}))


def test_only_keys_that_the_new_form_could_take_are_named():
    draw = {"input": "natural_mortality.m", "distribution": "uniform", "lower": 0.8, "upper": 1.2}
    stock = case(STOCK).replace({"ensemble.draws.m": draw | {"multiply": True}})
    lognormal = draw | {"distribution": "lognormal", "mean": 1, "cv": 0.1}
    assert "drops ensemble.draws.m.multiply." in cautions(stock.replace({"ensemble.draws.m": lognormal}))
    table = case("profile-of-unused-number")
    assert "drops" not in cautions(table.replace({"natural_mortality": {"form": "constant", "m": 0.2}}))


def test_a_sensitivity_run_that_loses_keys_or_changes_nothing_is_warned_of():
    stock = case("form-drops-deviations")
    assert cautions(stock).count("drops recruitment.deviations") == 1
    runs = stock.settings["diagnostics"]["sensitivities"] | {
        "idle": {"natural_mortality.longevity_factor": 4}
    }
    with pytest.warns(mcbe.AssessmentWarning) as caught:
        result = mcbe.diagnose(stock, sensitivities=runs, workers=1, progress=False)["sensitivities"]
    lost, idle = (str(warning.message) for warning in caught)
    assert lost.startswith("Sensitivity run ricker: ") and "drops recruitment.deviations" in lost
    assert "never reads natural_mortality.longevity_factor; vary natural_mortality.m" in idle
    assert result["f_status"].sel(run="ricker_with_deviations") == pytest.approx(0.725, abs=5e-4)


def test_a_profile_of_a_number_that_is_never_read_is_refused_with_one_that_works():
    stock, options = case("profile-of-unused-number"), {"workers": 1, "progress": False}
    for name in ("m", "longevity_factor"):
        with pytest.raises(mcbe.InputError, match="m = 1 with table_m = 1"):
            mcbe.diagnose(stock, profiles=[f"natural_mortality.{name}"], **options)
    scaled = stock.replace({"natural_mortality": {"m": 1, "table_m": 1}})
    profile = {"parameter": "natural_mortality.m", "values": [0.8, 1.2]}
    change = mcbe.diagnose(scaled, profiles=[profile], **options)["profiles"]["change"]
    assert change.values == pytest.approx([31.0, 0, -14.7], abs=0.05)
