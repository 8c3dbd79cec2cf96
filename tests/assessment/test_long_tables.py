"""Compositions with a row for each year and bin, against the same with a column for each bin."""

import io

import pandas as pd
import pytest

import mcbe
from mcbe._assessment.edits import with_changes
from mcbe._assessment.write import fingerprints


def long(text, name="age"):
    table = pd.read_csv(io.StringIO(text)).melt(["year", "n", "fish"], var_name=name, value_name="proportion")
    return table.sort_values("year", kind="stable")


def saved_as(change, name="age", **options):
    return lambda text: change(long(text, name)).to_csv(**{"index": False} | options)


def sizes_once(table):
    return table.assign(**{name: table[name].mask(table["year"].duplicated()) for name in ("n", "fish")})


LAYOUTS = {
    "plain": {"ages": saved_as(lambda table: table), "lengths": saved_as(lambda table: table, "Length (mm)")},
    "shuffled": {"ages": saved_as(lambda table: table.sample(frac=1, random_state=1).iloc[:, ::-1])},
    "from R, with a plus group": {
        "ages": saved_as(lambda table: table.replace({"age": {"4": "4+"}}), index=True)
    },
    "sample sizes on each year's first row": {"ages": saved_as(sizes_once)},
    "decimal commas": {"ages": saved_as(lambda table: table, sep=";", decimal=",")},
    "other headers and a remark": {
        "ages": saved_as(
            lambda table: table.rename(columns={"n": "trips", "age": "Age class"}).assign(gear="lines")
        )
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_long_composition_is_the_same_assessment(saved, small, layout):
    assert fingerprints(saved(**LAYOUTS[layout])) == fingerprints(small)


def test_so_is_a_long_frame(small):
    frame = long(small.tables["ages.csv"].to_csv(index=False)).set_index(["year", "age"])
    assert fingerprints(with_changes(small, tables={"ages.csv": frame})) == fingerprints(small)


def test_counts_of_fish_may_leave_out_the_ages_that_had_none(saved):
    wide = "year,n,1,2,3,4,5\n2002,3,4,0,0,2,1\n2004,9,0,5,0,6,0\n"
    counts = "year,age,fish,trips\n2002,1,4,3\n2002,4,2,3\n2002,5,1,3\n2004,2,5,9\n2004,4,6,9\n"
    pd.testing.assert_frame_equal(
        *(saved(ages=lambda _, text=text: text).tables["ages.csv"] for text in (wide, counts))
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table[table["proportion"] > 0], "bins before 1 or after 4 may be lost"),
        (lambda table: pd.concat([table, table.head(1)]), "year 2002, age 1 is repeated"),
        (lambda table: table.assign(n=range(len(table))), "row 3, column n: is 1, but 0 on an earlier row"),
        (lambda table: table.assign(count=3), 'any of "proportion", "count" could hold the fish'),
        (lambda table: table.assign(proportion=None), "no column has the fish of each row"),
        (lambda table: table.drop(columns=["proportion", "fish"]), "no column has the fish of each row"),
        (lambda table: table.replace({"age": {"4": "total"}}), 'row 5, column age: "total" is no age'),
        (lambda table: table.rename(columns={"age": "length"}), 'holds ages, but this column is "length"'),
        (
            lambda table: table.replace({"proportion": {0.375: -0.375}}),
            "row 4, column proportion: -0.375 is negative",
        ),
        (lambda table: table.drop(columns="n"), 'the column "n" is missing'),
    ],
)
def test_a_doubtful_one_is_refused_at_its_cell(saved, change, message):
    with pytest.raises(mcbe.InputError, match=message):
        saved(ages=saved_as(change))
