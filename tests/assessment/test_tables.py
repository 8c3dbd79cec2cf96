"""Tables as people save them, and the mistakes that they make in them."""

import numpy as np
import pytest

from mcbe._assessment.write import fingerprints

TABLES = (
    *("landings", "discards", "indices", "at_age", "maturity", "starts"),
    *("ages", "lengths", "ageing_error", "female_lengths", "length_weight"),
)


def by_cells(header=list, row=list, separator=","):
    def rewrite(text):
        first, *rows = (line.split(",") for line in text.splitlines())
        return "\n".join(separator.join(cells) for cells in [header(first), *map(row, rows)]) + "\n"

    return rewrite


def decimal_commas(cells):
    return [cell.replace(".", ",") if cell.lstrip("-")[:1].isdigit() else cell for cell in cells]


def missing_as(mark):
    return by_cells(row=lambda cells: [cell or mark for cell in cells])


def from_r(corner, separator):
    def rewrite(text):
        header, *rows = missing_as("NA")(text).splitlines()
        names = [f'"X{name}"' if name.isdigit() else f'"{name}"' for name in header.split(",")]
        lines = [",".join(corner + names), *(f'"{number}",{row}' for number, row in enumerate(rows, 1))]
        return "\n".join(lines).replace(",", separator)

    return rewrite


SAVINGS = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252 with CRLF": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "semicolons with decimal commas": by_cells(row=decimal_commas, separator=";"),
    "tabs with decimal commas": by_cells(row=decimal_commas, separator="\t"),
    "semicolons with points": by_cells(separator=";"),
    "quoted decimal commas": by_cells(row=lambda cells: [f'"{cell}"' for cell in decimal_commas(cells)]),
    "case and spaces": by_cells(
        header=lambda names: [f" {name.swapcase().replace('_', ' ')} " for name in names]
    ),
    "empty rows and columns": lambda text: ",,\n\n".join(f",{line},,\n" for line in text.splitlines()),
    "a title": lambda text: f"Table 2. Values by year and age, for the fleet\n,,\n{text}",
    "a column of remarks": by_cells(lambda names: [*names, "Remarks"], lambda cells: [*cells, "checked"]),
    "write.csv": from_r(['""'], ","),
    "write.csv of what read.csv read, twice": by_cells(
        lambda names: ['""', "X.1", "X", *names], lambda cells: ["7", "7", "7", *cells]
    ),
    "write.table": from_r([], " "),
    "columns reversed": by_cells(reversed, reversed),
    "rows reversed": lambda text: "\n".join([text.splitlines()[0], *text.splitlines()[:0:-1]]),
    "NA": missing_as("NA"),
    "-99999": missing_as("-99999"),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_table_reads_the_same_however_it_was_saved(saving, saved, small):
    assert fingerprints(saved(**dict.fromkeys(TABLES, SAVINGS[saving]))) == fingerprints(small)


def test_the_cvs_of_a_missing_value_do_not_count(saved, small):
    assert fingerprints(
        saved(landings=lambda text: text.replace("2004,,,", "2004,NA,-1,99"))
    ) == fingerprints(small)


def test_clean_values(small):
    landings = small.tables["landings.csv"]
    np.testing.assert_array_equal(landings["observed"][5:9], [29.7, 4.125, np.nan, 6.5])
    assert landings["bootstrap_cv"][:6].tolist() == [0.3, 0, 0.3, 1.2, 0.1, 0.05]
    assert small.tables["indices.csv"]["bootstrap_cv"].tolist() == [0.2, 0.25, 0.2, 0.4]


@pytest.mark.parametrize(
    ("text", "second_row"),
    [
        ("year,n,fish,1,2,3+\n2002,3,8,2,2,4\n2003,5,20,2,,18", [0.1, 0, 0.9]),
        ("year,n,age_1,age_2,age_3\n2002,3,2,2,4\n2003,5,2,0,18", [0.1, 0, 0.9]),
        ("year,n,fish,1,2,3\n2002,3,8,25,25,50\n2003,5,20,33,33,33", [0.33, 0.33, 0.33]),
        ("year,n,fish,1,2,3\n2002,3,100,25,25,50\n2003,5,99,33,33,33", [1 / 3, 1 / 3, 1 / 3]),
        ("year,n,fish,1,2,3\n2002,3,8,0.25,0.25,0.5\n2003,5,20,0.1,0,0.8", [0.1, 0, 0.8]),
        ("year,n,fish,1,2,3\n2002,3,8,12.5,12.5,25\n2003,5,20,300.5,0,901.5", [0.25, 0, 0.75]),
    ],
    ids=[
        "counts",
        "counts give the fish",
        "percentages",
        "counts near 100",
        "proportions",
        "expanded counts",
    ],
)
def test_compositions_become_proportions(text, second_row, saved):
    table = saved(ages=lambda _: text).tables["ages.csv"]
    assert list(table.columns) == ["year", "n", "fish", "1", "2", "3"]
    np.testing.assert_allclose(table.iloc[:, 3:], [[0.25, 0.25, 0.5], second_row], rtol=1e-15)
    assert table["fish"].tolist() in ([8, 20], [100, 99])


@pytest.mark.parametrize(
    ("cell", "cv", "value"), [("1.234", "0,1", 1234), ("1,234", "0,1", 1.234), ("1,234", "0.1", 1234)]
)
def test_other_numbers_show_the_decimal_mark(cell, cv, value, saved):
    table = saved(indices=lambda _: f"index;year;observed;cv\nsurvey;2001;{cell};{cv}").tables["indices.csv"]
    assert table["observed"].tolist() == [value]


@pytest.mark.parametrize(
    ("table", "old", "new", "expected"),
    [
        ("landings", "20.5", "-20.5", "landings.csv, row 2, column observed: -20.5 is negative"),
        ("landings", "20.5,0.05", "20.5,5", "row 2, column cv: 5 looks like a percentage; write 0.05"),
        ("landings", "20.5,0.05", "20.5,5%", 'row 2, column cv: "5%" is a percentage'),
        ("landings", "20.5,0.05", "20.5,", "row 2, column cv: is missing"),
        ("landings", "20.5", "20,5", "row 2: has more cells than the header"),
        ("landings", "20.5", '"20,5"', 'does not have the decimal mark of the other numbers (".")'),
        ("landings", "20.5", "inf", '"inf" is not a number'),
        ("landings", "lines,2006", "lines,2005", "row 7: fleet lines, year 2005 is repeated from row 6"),
        ("landings", "lines,2003,0,0.05,0.3\n", "", "fleet lines: missing year: 2003; add a row"),
        ("landings", "lines,2001", "line,2001", 'row 2, column fleet: "line" is no fleet'),
        ("landings", "lines,2001", "lines,2001.5", "2001.5 is no year"),
        ("landings", "lines,2001", "lines,1901", "1901 is outside years = [2001, 2006]"),
        ("landings", "bootstrap_cv", "boostrap_cv", 'did you mean "bootstrap_cv"?'),
        ("landings", "bootstrap_cv", "spread", '"spread" is not a column'),
        ("landings", "bootstrap_cv", "CV", 'the column "CV" comes twice'),
        ("indices", "1.15", "0", "an index of 0"),
        ("ages", "0.05,0.3", "0.5,0.3", "ages.csv, row 3: the proportions sum to 1.45, not 1"),
        ("ages", "2004,20,200", "2004,20,", "row 3, column fish: is missing"),
        ("ages", "0.05,0.3,0.25,0.4", "0,0,0,0", "every bin is empty"),
        ("ages", "3,4\n", "3,5\n", "with none left out"),
        ("ages", "1,2,3,4\n", "3,4,5,6\n", "the ages must lie from 1 to 5"),
        ("lengths", "600", "650", "equally spaced"),
        ("at_age", "3,0.25,0.3\n", "", "at_age.csv: missing age: 3"),
        ("at_age", "age,M,", "age,mortality,", 'natural_mortality.column: there is no column at age "M"'),
        ("maturity", "2004,3,0.9", "2004,3,90", "give a share, not a percentage"),
        ("maturity", "2004,3,0.9\n", "", "year 2004: missing age: 3"),
        ("ageing_error", "1,0.9", "1,0.5", "column 1: sums to 0.6, not 1"),
        ("starts", "log_f.2001", "log_f.2003", "fleets.lines.log_f.2003: is no parameter"),
        ("starts", "-3.5", "35", "35 is outside its bounds, -25 to 3"),
        ("length_weight", "0.000012", "-0.000012", "can make weight.population.a -1.2e-05"),
    ],
)
def test_a_mistake_gets_one_message(table, old, new, expected, problems):
    (message,) = problems(**{table: lambda text: text.replace(old, new, 1)})
    assert expected in message


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("index;year;observed;cv\nsurvey;2001;1,234;1", '"1,234" is ambiguous'),
        ("index;year;observed;cv\nsurvey;2001;1.234;1", '"1.234" is ambiguous'),
        ("index\tyear\tobserved\tcv\nsurvey\t2001\t1.234\t1", '"1.234" is ambiguous'),
        ("index,year,observed,cv" + ",x" * 1000 + "\nsurvey,2001,1,0.2", "limit of 1,000 columns"),
        ("index year observed cv\nsurvey 2001 0.2", "fewer cells than the header"),
        ("", "has no header"),
        ("index,year,observed,cv\n", "rows below its header"),
        (b"PK\x03\x04", "is a workbook"),
        (b"index,\x81\x00", "not text"),
        (b" " * 20_000_001, "larger than the limit of 20 MB"),
    ],
    ids=range(10),
)
def test_an_unreadable_file_is_refused_with_its_cause(content, expected, problems):
    (message,) = problems(indices=lambda _: content)
    assert message.startswith("indices.csv") and expected in message
