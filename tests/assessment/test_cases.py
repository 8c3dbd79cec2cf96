"""Small simulated stocks whose data are damaged or laid out otherwise. Each right value is that of its intact data."""

import shutil
from pathlib import Path

import pytest

import mcbe
from mcbe._assessment.write import files
from mcbe._cli.main import main
from mcbe._models.loading import from_files, load

CASES = Path(__file__).parents[1] / "cases"
TOML = "assessment.toml"
pytestmark = pytest.mark.filterwarnings("ignore::mcbe.AssessmentWarning")


@pytest.fixture
def case(tmp_path):
    """A copy of a case, with a replacement in one file."""

    def copy(name, file=TOML, old="", new=""):
        folder = shutil.copytree(CASES / name, tmp_path / name, dirs_exist_ok=True)
        text = (folder / file).read_text(encoding="utf-8")
        assert old in text
        (folder / file).write_text(text.replace(old, new, 1), encoding="utf-8")
        return folder

    return copy


def only_message(folder):
    try:
        (message,) = load(folder).cautions
    except mcbe.InputError as error:
        (message,) = error.problems
    return str(message)


@pytest.mark.parametrize(
    ("name", "words", "mend", "f_status", "ssb_status"),
    [
        (
            "counts-short-row",
            "row 17: has fewer cells",
            ("ages.csv", "2016,50,200,3,27,36", None),
            1.200,
            1.313,
        ),
        ("assumed-f-stops-short", "F is 0 from 2018 on", (TOML, "[2017, 2017]", "[2017, 2020]"), 1.04, None),
        ("unit-label-multiplier", 'as plain "fish"', (TOML, "fish (1000s)", "1000 fish"), None, 0.96),
        ("accounting-dash", "dash is read as missing", ("landings.csv", " -   ", "0"), 0.850, None),
        (
            "wide-landings",
            "fleets.trawl.cv",
            (TOML, "[fleets.trawl]", "[fleets.trawl]\ncv = 0.05"),
            1.200,
            1.313,
        ),
        ("xlsx", '"landings.xlsx"', (TOML, "[tables]", '[tables]\nlandings = "landings.xlsx"'), 1.200, 1.313),
        (
            "tiny-index-ignored",
            "compatibility.lognormal_epsilon = 8e-12",
            (TOML, "format_version = 1", "format_version = 1\ncompatibility.lognormal_epsilon = 8e-12"),
            1.43,
            0.92,
        ),
    ],
)
def test_one_message_names_the_fault_and_its_fix_gives_the_right_status(
    name, words, mend, f_status, ssb_status, case
):
    assert words in only_message(CASES / name)
    file, old, new = mend
    new = new or (CASES / name / "ages_intact.txt").read_text(encoding="utf-8").splitlines()[-1]
    mended = load(case(name, file, old, new))
    assert not any(words in caution for caution in mended.cautions)
    fit = mcbe.fit(mended).dataset
    for quantity, right in (("f_status", f_status), ("ssb_status", ssb_status)):
        assert right is None or float(fit[quantity]) == pytest.approx(right, abs=0.005)


@pytest.mark.parametrize(
    ("name", "f_status"),
    [("plus-group-header-advice", 0.61), ("small-cpue-at-age", 1.200), ("wide-by-year", 1.200)],
)
def test_it_is_read_as_it_stands(name, f_status):
    assert float(mcbe.fit(CASES / name).dataset["f_status"]) == pytest.approx(f_status, abs=0.005)


def test_a_plus_group_that_is_struck_out_is_missed(case):
    message = only_message(case("plus-group-header-advice", "trawl_ages.csv", "8plus", "#8plus"))
    assert "do not sum to fish in 2001 (158 against 200)" in message


def test_a_stray_table_is_named_by_every_command_and_kept_in_the_store(tmp_path, capsys):
    folder, store = str(CASES / "stray-discards"), str(tmp_path / "store")
    run = ["run", folder, "-o", store, "--trials", "4", "--workers", "1"]
    for arguments in (["check", folder], ["fit", folder], run, ["summary", store]):
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        warned = [line for line in capsys.readouterr().err.splitlines() if line.startswith("Warning:")]
        assert stop.value.code == 0 and sum("discards.csv is not read" in line for line in warned) == 1, (
            arguments
        )
    assert "discards.csv is not read" in mcbe.check(mcbe.load(folder).replace({"recruitment.steepness": 0.7}))


def test_a_store_whose_unit_is_now_refused_still_opens(case):
    texts = files(load(case("unit-label-multiplier", TOML, "fish (1000s)", "1000 fish")))
    stored = from_files(texts | {TOML: texts[TOML].replace("1000 fish", "fish (1000s)")})
    assert "fleets.rec.units" in mcbe.check(mcbe.Assessment(stored).replace({"ensemble.trials": 5}))
