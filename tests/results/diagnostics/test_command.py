"""mcbe diagnose, its page and its place in a store."""

import json
import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import mcbe
from mcbe._assessment.schema.diagnostics import Diagnostics, Profile
from mcbe._cli.main import main
from mcbe._ensemble.store.read import Store
from mcbe._results.diagnostics import stored
from tests.results.diagnostics.support import FOLDER, changed, diagnose

DECLARED = """
[diagnostics]
retrospective = 2
profiles = [{ parameter = "natural_mortality.m", points = 3 }]
jitter = 2
self_test = 3
spawner_recruit = 20
hindcast = 1
coverage = 1
coverage_trials = 40
coverage_methods = ["bootstrap"]

[diagnostics.sensitivities."<b>low M</b>"]
description = "M = 0.2"
natural_mortality.m = 0.2
"""
DIAGNOSTICS = stored.NAMES[1:]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    copy = shutil.copytree(FOLDER, tmp_path_factory.mktemp("declared") / "my stock")
    with (copy / "assessment.toml").open("a", encoding="utf-8") as file:
        file.write(DECLARED)
    return copy


@pytest.fixture
def command(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(["diagnose", *map(str, arguments)])
        return ended.value.code, *capsys.readouterr()

    return run


def test_without_options_all_that_is_declared_runs(command, folder):
    code, out, _ = command(folder, "--json")
    found = json.loads(out)
    assert code == 0
    assert all(found[name] for name in DIAGNOSTICS)
    assert [row["last_year"] for row in found["retrospective"]] == [2015, 2014]
    assert [len(found[name]) for name in ("sensitivities", "profiles", "jitter")] == [1, 3, 2]
    assert found["base"]["objective"] == pytest.approx(mcbe.fit(folder).objective)


@pytest.mark.parametrize(
    ("options", "names"),
    [
        (["--retrospective", 1], {"retrospective"}),
        (["--profile", "natural_mortality.m=0.2:0.3:2", "--sensitivities"], {"profiles", "sensitivities"}),
        (
            ["--self-test", 0, "--no-residuals", "--coverage", 0],
            {"sensitivities", "retrospective", "hindcast", "profiles", "jitter", "spawner_recruit"},
        ),
    ],
)
def test_options_choose_what_runs(command, folder, options, names):
    found = json.loads(command(folder, "--json", *options)[1])
    assert {name for name in DIAGNOSTICS if found[name]} == names


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--retrospective", 15], "from 0 to 14"),
        (["--hindcast", 15], "from 0 to 14"),
        (["--trials", 50], "ask for one too"),
        (["--coverage", 1, "--trials", 5], "coverage_trials: must be greater than or equal to 19"),
        (["--coverage", 1, "--method", "mcmc"], "posterior"),
        (["--jitter", -1], "jitter: must be greater than or equal to 0"),
        (["--profile", "natural_mortality.m=low:high"], "give NAME"),
        (["--profile", "natural_mortality.m=0.3:0.2"], "must be below upper"),
        (["--sensitivities"], "there are no sensitivity runs"),
        (["-o", FOLDER / "ages.csv"], "not an mcbe report"),
        (["--files", "figures"], "-o FILE.html"),
        (["--store", FOLDER], "store"),
    ],
)
def test_bad_input_is_refused(command, options, message):
    code, out, error = command(FOLDER, *options)
    assert (code, out) == (2, "")
    assert message in error


def test_the_terminal_and_the_page_show_every_diagnostic(command, folder, tmp_path):
    code, out, _ = command(folder, "-o", tmp_path / "page.html", "--files", tmp_path / "files")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert code == 0
    for title in (
        "Sensitivity runs",
        "Mohn",
        "Likelihood profiles",
        "Jittered",
        "Runs tests",
        "Catch curves",
        "Self-test",
        "Hindcast",
        "Coverage of the intervals",
    ):
        assert title.lower() in out.lower() and title in page
    assert "<b>low M" in out and "<b>low M" not in page
    peels = pd.read_csv(tmp_path / "files" / "tables" / "retrospective.csv")
    assert all(f"{objective:.3f}" in out and f"{objective:.3f}" in page for objective in peels["objective"])


def test_a_store_keeps_diagnostics_for_its_report_and_still_resumes(folder, tmp_path):
    store = tmp_path / "store.zarr"
    mcbe.run(FOLDER, store, trials=10, progress=False)
    first = diagnose(folder, sensitivities=True, jitter=2, residuals=True, store=store)
    second = diagnose(folder, jitter=3, store=store)
    mcbe.run(folder, store, trials=12, progress=False)

    kept = stored.read(Store(store))
    assert kept["sensitivities"].identical(first["sensitivities"])
    assert kept["jitter"].identical(second["jitter"])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert xr.open_datatree(store, engine="zarr")["diagnostics_jitter"].sizes["start"] == 3
    page = mcbe.report(store, tmp_path / "report.html", limit="F40%").read_text(encoding="utf-8")
    assert "Sensitivity runs" in page and "diagnostics read status against Fmsy" in page
    with pytest.raises(mcbe.InputError, match=r"another assessment.*natural_mortality"):
        diagnose(changed({"natural_mortality": {"m": 0.3}}), jitter=1, store=store)


def test_the_manual_has_every_key():
    manual = (Path(__file__).parents[3] / "docs" / "diagnostics.md").read_text(encoding="utf-8")
    assert [
        key
        for key in (*Diagnostics.model_fields, *Profile.model_fields, *DIAGNOSTICS)
        if f"`{key}`" not in manual
    ] == []
