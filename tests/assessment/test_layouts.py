"""Wide tables, matrices, workbooks and the headers that people write, against the same data in tidy CSV."""

import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

import mcbe
from mcbe._assessment.tables.headers import bin_labels
from mcbe._assessment.tables.table import table_text
from mcbe._assessment.write import fingerprints
from mcbe._models.loading import load


def wide(text):
    tidy = pd.read_csv(io.StringIO(text), dtype=str)
    table = tidy.pivot(index="year", columns=tidy.columns[0])
    table.columns = [name if part == "observed" else f"{name}_{part}" for part, name in table.columns]
    return table.to_csv()


def on_its_side(text):
    return "\n".join(map(",".join, zip(*(line.split(",") for line in text.splitlines()), strict=True)))


def matrix(text):
    return pd.read_csv(io.StringIO(text)).pivot(index="year", columns="age", values="maturity").to_csv()


def with_header(header, first=str):
    return lambda text: header + "\n" + first(text).partition("\n")[2]


LAYOUTS = {
    "wide": dict.fromkeys(["landings", "discards", "indices"], wide),
    "wide, with years across": {"landings": lambda text: on_its_side(wide(text))},
    "a bare CV beside its series": {"indices": with_header("Yr,Survey,CV", wide)},
    "years across a composition": {"ages": on_its_side, "lengths": on_its_side},
    "ages across": {"at_age": on_its_side},
    "ages across, under a title": {"at_age": lambda text: "M\n" + on_its_side(text).replace("age", "", 1)},
    "a matrix": {"maturity": matrix},
    "a matrix from R": {"maturity": with_header('"","X1","X2","X3","X4","X5."', matrix)},
    "a matrix with years across": {"maturity": lambda text: on_its_side(matrix(text))},
    "a matrix with its name": {
        "maturity": lambda text: "of," + matrix(text).strip().replace("\n", "\nMaturity,")
    },
    "other headers": {
        "ages": with_header("Year,N (trips),n.fish,Age-1,Age 2,3 yr,4 and older"),
        "lengths": with_header("yr,Sample size,No. of fish,<350,350-450,450-550,550+"),
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_reads_the_same_however_it_is_laid_out(layout, saved, small):
    found = saved(**LAYOUTS[layout])
    assert fingerprints(found) == fingerprints(small) and found.cautions == small.cautions


@pytest.mark.parametrize(
    "last", ["8+", "8plus", ">=8", "≥8", ">7", "+gp", "Plus group", "X8.", "age 8+", "8p"]
)
def test_a_plus_group_however_it_is_headed(last):
    assert bin_labels(["6", "7", last, "total"]) == ["6", "7", "8", None]


def test_a_wide_tables_faults_are_placed_in_its_own_cells(problems, saved):
    (message,) = problems(landings=lambda text: wide(text).replace("6.5", "-6.5"))
    assert "row 6, column pêche: -6.5 is negative" in message
    (message,) = problems(landings=lambda text: wide(text).replace("lines,", "line,"))
    assert 'the column "lines" is missing; if "line" is meant' in message
    extra = saved(indices=lambda _: "year,survey,survey_cv,logbook\n2001,1.2,0.2,3")
    assert any('"logbook" are not read' in caution for caution in extra.cautions)


@pytest.mark.parametrize(("second", "is_named"), [("1.1", True), ("", False)])
def test_one_blank_beside_a_cv_that_is_filled_down_is_named(second, is_named, saved):
    found = saved(indices=lambda _: f"year,survey,survey_cv\n2001,,0.2\n2002,{second},0.2\n2006,0.7,0.2")
    assert any("has a CV but no value" in caution for caution in found.cautions) == is_named


def test_one_cv_serves_all_years_and_can_be_replaced(saved):
    one = mcbe.Assessment(
        saved(
            indices=lambda _: "year,survey\n2001,1.2\n2002,\n2003,0.9",
            assessment=lambda text: text.replace("[indices.survey]", "[indices.survey]\ncv = 0.3"),
        )
    )
    for assessment, cv in ((one, 0.3), (one.replace({"indices.survey.cv": 0.1}), 0.1)):
        assert assessment.tables["indices.csv"].iloc[:, 1:].values.tolist() == [
            [2001, 1.2, cv, cv],
            [2003, 0.9, cv, cv],
        ]


@pytest.mark.parametrize("unit", [1e-4, 0.05, 1, 7, 1e5])
def test_catch_at_age_may_be_in_any_unit(unit, saved):
    per_tow = pd.DataFrame(
        [[2002, 3, 8, 0.1, 0.1, 0.2], [2003, 5, 20, 0.25, 0, 2.25]], columns=["year", "n", "fish", 1, 2, 3]
    )
    per_tow[[1, 2, 3]] *= unit
    table = saved(ages=lambda _: table_text(per_tow)).tables["ages.csv"]
    assert table.iloc[:, 3:].values.ravel() == pytest.approx([0.25, 0.25, 0.5, 0.1, 0, 0.9])


@pytest.mark.parametrize("example", ["tilefish", "amberjack"])
def test_the_example_as_a_workbook_has_the_same_bits_and_is_written_again(example, tmp_path):
    book = mcbe.load(mcbe.init(tmp_path / "book", example, workbook=True))
    again = load(book.write(tmp_path / "again"))
    assert {file.name for file in (tmp_path / "again").iterdir()} == {"assessment.toml", "data.xlsx"}
    assert list(map(table_text, again.tables.values())) == list(
        map(table_text, load(example).tables.values())
    )
    assert not again.cautions


@pytest.fixture
def with_workbook(saved, tmp_path):
    """Loads the small assessment with its indices in a wide sheet, which `edit` may change."""

    def read(edit=lambda _: None, name="data.xlsx", rewrite=lambda xml: xml):
        book = openpyxl.Workbook()
        sheet = book.active
        sheet.title = "CPUE"
        for row in (["Table 5"], ["year", "survey", "survey_cv"], [2001, 1.2, 0.2], [2002, 1.15, 0.25]):
            sheet.append(row)
        sheet.merge_cells("A1:C1")
        edit(sheet)
        book.save(data := io.BytesIO())
        with (
            zipfile.ZipFile(data) as old,
            zipfile.ZipFile(tmp_path / "data.xlsx", "w", zipfile.ZIP_DEFLATED) as new,
        ):
            for member in old.namelist():
                new.writestr(member, rewrite(old.read(member)) if "sheet1" in member else old.read(member))
        return saved(assessment=lambda text: text.replace("[tables]", f'[tables]\nindices = "{name}"'))

    return read


def setting(cell, value):
    return lambda sheet: sheet.__setitem__(cell, value)


def saved_value(value):
    return lambda xml: xml.replace(b"<v/>", value).replace(b"<v />", value).replace(b"<v></v>", value)


def test_a_formula_gives_its_saved_value(with_workbook):
    found = with_workbook(setting("B4", "=B3*2"), rewrite=saved_value(b"<v>2.4</v>"))
    assert found.tables["data.xlsx"]["observed"].tolist() == [1.2, 2.4]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"edit": setting("B4", "=B3*2")}, 'sheet "CPUE", cell B4: is a formula with no saved value'),
        ({"edit": setting("B4", "=B3*2"), "rewrite": saved_value(b"<v>0</v>")}, "cell B4: is a formula"),
        ({"edit": setting("B4", "#DIV/0!")}, "cell B4: holds the error #DIV/0!"),
        ({"edit": setting("A4", "#N/A")}, "cell A4: holds the error #N/A"),
        ({"edit": setting("A4", datetime.date(2002, 1, 1))}, "cell A4: holds a date or time (2002-01-01)"),
        ({"edit": lambda sheet: sheet.merge_cells("B2:C2")}, "cell C2: is one of the merged cells B2:C2"),
        ({"edit": lambda sheet: sheet.merge_cells("B3:B4")}, "cell B4: is one of the merged cells B3:B4"),
        ({"edit": setting("XFD9", 1)}, "is over the limit"),
        ({"edit": lambda sheet: sheet.parent.copy_worksheet(sheet)}, 'name one, as in "data.xlsx#CPUE"'),
        ({"name": "data.xlsx#CPEU"}, 'has no sheet "CPEU"; did you mean "CPUE"?'),
        ({"rewrite": lambda xml: xml + b" " * 50_000_000}, "unpacks to more than the limit of 50 MB"),
        ({"rewrite": lambda xml: xml[:-200]}, "cannot be read as a workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_workbooks_fault_is_refused_by_sheet_and_cell(changes, expected, with_workbook):
    with pytest.raises(mcbe.InputError) as error:
        with_workbook(**changes)
    (problem,) = error.value.problems
    assert problem.file.startswith("data.xlsx") and expected in str(problem)


def test_numbers_typed_as_text_are_read_and_a_sheet_of_notes_is_passed_over(with_workbook):
    def edit(sheet):
        sheet["B3"], sheet["B4"] = "0,75", 1.234
        sheet.parent.create_sheet("Sources", 0)["A1"] = "From the survey of 2002"

    assert with_workbook(edit).tables["data.xlsx"]["observed"].tolist() == [0.75, 1.234]


def test_a_sheet_that_is_not_read_is_named(with_workbook):
    found = with_workbook(lambda sheet: sheet.parent.copy_worksheet(sheet), "data.xlsx#cpue")
    assert any(caution.startswith("data.xlsx#CPUE Copy is not read") for caution in found.cautions)
