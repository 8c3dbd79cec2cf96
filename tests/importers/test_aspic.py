"""Importing ASPIC 5 input files."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcbe
from mcbe._assessment.write import fingerprints
from mcbe._importers.aspic.inp import read_input
from mcbe._models.loading import load
from tests.models.production.support import B1_OVER_K, CATCH, MSY, TRUTH, YEARS, K


def series(title, code, *columns):
    rows = (" ".join(f"{value:.12g}" for value in row) for row in zip(YEARS, *columns, strict=True))
    return "\n".join([f'"{title}"', code, *rows])


# Simulated, with a series of every type. The year without a catch has no effort.
FILE = "\n".join(
    [
        """BOT  ## mode
'Dorée, simulated'  ## title
LOGISTIC YLD SSE
2
300  50
0  1000
1d-8
3d-8  6
1d-4  0
8d0  ## max F
0.5  ## B1 > K
8
1 2 1 1 1 1 1 0.5  ## weights
0.5  ## B1/K
2d2  ## MSY
3000  ## K
1d-2 1d-2 1d-2 1d-2 1d-2 1 1 1  ## q
1 1 1 1 1 1 1 1 0 0 0  ## flags
10 1000  ## MSY bounds
100 1d5  ## K bounds
-77
24""",
        series("Trawl", "CE", 0.75 * TRUTH["f"] / 0.004, 0.75 * CATCH),
        series("Line", "CC", np.where(YEARS < 1995, -1, 0.002 * TRUTH["mean"]), 0.25 * CATCH),
        *(
            series(f"{kind} {timing}", f"{kind}{digit}", q * TRUTH[timing])
            for kind, q in (("I", 0.03), ("B", 1))
            for digit, timing in enumerate(("start", "mean", "end"))
        ),
        "",
    ]
)


def changed(old, new):
    assert old in FILE
    return FILE.replace(old, new, 1)


def with_line(number, line):
    lines = FILE.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


def imported(folder, text, encoding="utf-8", name="stock.inp", edits=None):
    folder.mkdir(exist_ok=True)
    (folder / name).write_bytes(text.encode(encoding))
    account = mcbe.import_assessment(folder / name, folder / "out", edits)
    return load(folder / "out"), " ".join(map(str, account.notes))


def test_the_published_file_gives_the_published_fit(shared, tmp_path):
    source = shared / "published/amberjack_2008/production.inp"
    command = [sys.executable, "-m", "mcbe", "import", source, "-o", tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "agrees" not in done.stdout
    found = mcbe.fit(tmp_path / "out").dataset
    assert [found["msy"], found["f_status"]] == pytest.approx([1.505e6, 1.074], rel=5e-4)
    np.testing.assert_array_equal(found["observed"], mcbe.fit("amberjack").dataset["observed"])


@pytest.mark.parametrize(("code", "objective"), [("SSE", "least_squares"), ("LAV", "least_absolute_values")])
def test_every_type_of_series_leads_back_to_the_truth(tmp_path, code, objective):
    assessment, _ = imported(tmp_path, changed("SSE", code))
    fit, settings = mcbe.fit(assessment), assessment.settings
    np.testing.assert_allclose(
        fit.dataset["parameters"], [MSY, K, B1_OVER_K, 0.004, 0.002, *[0.03] * 3], rtol=1e-5
    )
    assert fit.objective < 1e-5
    weights = {name: index.multiplier.value for name, index in settings.indices.items()}
    np.testing.assert_allclose(np.divide([*weights.values()], weights["trawl"]), [1, 2, 1, 1, 1, 1, 1, 0.5])
    assert assessment.tables["indices.csv"].dropna()["index"].map(weights).mean() == pytest.approx(1)
    production = settings.production
    assert (production.objective, production.max_f, production.b1_penalty.value) == (objective, 8, 0.5)
    assert (assessment.name, settings.ensemble.trials, settings.ensemble.seed) == (
        "Dorée, simulated",
        300,
        77,
    )


@pytest.mark.parametrize(
    "saved",
    [
        {"text": FILE.replace("\n", "\r\n") + "\x1a", "encoding": "latin-1"},
        {"text": FILE, "encoding": "utf-16", "name": "stock.txt"},
        {"text": FILE.replace("\n", " \t\n\n  ")},
        {
            "text": "# A remark\n"
            + changed("BOT", "'bot'").replace("\nCC", "\n'cc' Type")
            + "Notes, 2 of them.\n"
        },
        {"text": changed("1 2 1 1 1 1 1 0.5", "1, 2,\n5*1.D0 .5")},
        {"text": changed("2d2", "+0.2+03")},
        {"text": changed("-77\n24", "-77\n" + "24 " * 8)},
        {"text": changed('"Trawl"', "Trawl").replace("1990 -1 ", "1990.0,-9999,")},
    ],
)
def test_other_ways_to_write_the_file_mean_the_same(tmp_path, saved):
    assert fingerprints(imported(tmp_path / "a", **saved)[0]) == fingerprints(
        imported(tmp_path / "b", FILE)[0]
    )


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("BOT", "IRF", 1),
        ("BOT", "ASPIC-V7", 1),
        *(("LOGISTIC", shape, 3) for shape in ("FOX", "GENFIT", "GENGRID", "EFF")),
        ("YLD", "EFT", 3),
        ("SSE", "WTDSSE", 3),
    ],
)
def test_what_is_not_supported_is_refused_by_name(tmp_path, old, new, line):
    with pytest.raises(mcbe.InputError, match=rf"stock.inp, line {line}: .*\({new}.* is not supported"):
        imported(tmp_path, changed(old, new))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("number", "line", "message"),
    [
        (3, "LOGISTIC YLD", r"expected the objective \(SSE, LAV\)"),
        (13, "1 2 1  ## weights", "expected 8 numbers"),
        (13, "1 2 1 1 1 1 1 -1", "weights of 0 or more"),
        (14, "0,5", "decimal point"),
        (15, "2d999", "guess of MSY"),
        (18, "1 1 1 1 1 1 1 1 0 0 2", "flags of 0 or 1"),
        (19, "1000 10", "the lower first"),
        (24, "XX", "the type of series 1"),
        (26, "1992 5 5", "expected the year 1991"),
        (26, "1991 5", "year, effort and catch"),
        (26, "1991 5 1,234", "decimal point"),
        (26, "1991,,5", "year, effort and catch"),
        (26, "1991 NA 5", "year, effort and catch"),
        (26, "1991 5 -1", "missing catch is not supported"),
    ],
)
def test_damage_is_placed_at_its_line(tmp_path, number, line, message):
    with pytest.raises(mcbe.InputError, match=rf"stock.inp, line {number}: .*{message}"):
        imported(tmp_path, with_line(number, line))


@given(st.integers(0, FILE.count("\n") - 1), st.booleans())
def test_a_lost_line_or_a_cut_file_never_passes(tmp_path, position, is_cut):
    lines = FILE.splitlines()
    (tmp_path / "a.inp").write_text(
        "\n".join(lines[:position] + lines[position + 1 :] * (not is_cut)), "utf-8"
    )
    with pytest.raises(mcbe.InputError, match=r"a\.inp"):
        read_input(tmp_path / "a.inp")


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (with_line(26, "1991 0 5"), "counts as missing (line 26)"),
        (with_line(26, "1991 5 5 0.3"), "are ignored (line 26)"),
        (FILE + "2014 5\n", "from line 231 on"),
        (changed("2d2", "5"), "production.msy: the guess 5 is outside the bounds, so the start is 10"),
        (changed("1d-2 1 1 1", "1d-2 1 0.5 1"), "indices.b_mean.q: type B1"),
        (changed("1 2 1 1", "1 0 1 1"), "indices.line.q: the series has no weight"),
    ],
)
def test_what_is_not_taken_as_written_is_remarked(tmp_path, text, remark):
    assert remark in imported(tmp_path, text)[1]


def test_series_with_one_title_get_their_own_names(tmp_path):
    assessment, _ = imported(tmp_path, changed('"Line"', '"trawl."'))
    assert list(assessment.settings.fleets) == ["series_1_trawl", "series_2_trawl"]


def test_edits_are_laid_over_the_file_and_blamed_for_their_faults(tmp_path):
    edits = tmp_path / "edits.toml"
    edits.write_text('units.biomass = "t"\nindices.line = "none"', encoding="utf-8")
    assessment, notes = imported(tmp_path / "a", FILE, edits=edits)
    assert (assessment.settings.units.biomass, len(assessment.settings.indices)) == ("t", 7)
    assert "units" not in notes
    with pytest.raises(mcbe.InputError, match="nothing is overwritten"):
        imported(tmp_path / "a", FILE)
    edits.write_text("production.max_f = -1", encoding="utf-8")
    with pytest.raises(mcbe.InputError, match=r"edits\.toml, production\.max_f"):
        imported(tmp_path / "b", FILE, edits=edits)
