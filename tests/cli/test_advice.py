"""What the commands tell someone who has slipped."""

import io
import os
import sys

import pytest

import mcbe
from mcbe._cli.main import main

LAST_ROW = "lines,2006,29.7,0.05,\n"


def rewrite(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.mark.parametrize(
    ("row", "rule", "warns"),
    [
        ("", "", True),
        ("lines,2006,NA,NA,\n", "", True),
        ("lines,2006,0,0.05,\n", "", False),
        (LAST_ROW, "", False),
        ("", "assumed_f = [{ years = [2006, 2006], mean_of = [2004, 2005] }]\n", False),
    ],
)
def test_a_catch_series_that_stops_early_is_not_silently_taken_for_no_fishing(
    here, command, row, rule, warns
):
    rewrite(here / "small/landings.csv", LAST_ROW, row)
    rewrite(here / "small/assessment.toml", "[fleets.lines]\n", f"[fleets.lines]\n{rule}")
    rewrite(here / "small/ages.csv", "2006,25,400,0,0.25,0.25,0.5\n", "")
    warning = "Fleet lines has no value after 2005"
    assert (warning in command("check", "small").out) == warns
    assert (warning in command("fit", "small").err) == warns


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("[fleets.lines]", "[fleet.lines]", 'fleet: unknown key; did you mean "fleets"?'),
        ("years = [2001, 2006]", "years = 2001:2006", "[first, last]"),
        ("ages = [1, 5]", "ages = c(1, 5)", "[first, last]"),
        ("k = 0.25", "k <- 0.25", "write = in place of <-"),
    ],
)
def test_a_slip_in_the_settings_gets_one_error_with_its_fix(here, command, old, new, advice):
    rewrite(here / "small/assessment.toml", old, new)
    [line] = command("check", "small", status=2).err.splitlines()
    assert advice in line


@pytest.mark.parametrize("rule", ["--landings=1,000", "--f=0,2", "--catch=2007=1,5,2008=2"])
def test_a_comma_in_a_rules_number_is_named(command, rule):
    assert "no commas" in command("project", "small.zarr", rule, status=2).err


def test_catch_advice_fits_a_terminal(command):
    printed = command("project", "small.zarr", "--landings=2007=9,2008=8", "--end=2008", "--replicates=20")
    assert "2008" in printed.out and max(map(len, printed.out.splitlines())) <= 120


def test_the_usual_ways_to_ask_for_help_and_the_version_work(command):
    assert command("--version").out == f"mcbe {mcbe.__version__}\n"
    assert "--trials" in command("run", "-h").out


def test_an_ascii_terminal_gets_the_signs_in_plain_letters(here, monkeypatch):
    rewrite(here / "small/assessment.toml", "Small stock", "Mérou 红")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    with pytest.raises(SystemExit, match="0"):
        main(["run", "small", "-o", "new.zarr", "--trials", "3"])
    sys.stdout.seek(0)
    printed = sys.stdout.read()
    assert printed.startswith("Merou ?") and "+/-" in printed and printed.count("?") == 1


def test_a_read_only_store_is_projected_without_saving(command, monkeypatch):
    monkeypatch.setattr(os, "access", lambda _, mode: mode != os.W_OK)  # Permissions do not bind root.
    assert "--no-save" in command("project", "small.zarr", status=2).err
    assert command("project", "small.zarr", "--no-save", "--replicates=20").out
