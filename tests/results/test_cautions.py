"""Cautions reach every later command, a fault costs only its own section, and finished work is never lost."""

import errno
import shutil
from pathlib import Path

import pytest

import mcbe
from mcbe._ensemble.store.claim import locked
from tests.results.analysis.support import command
from tests.simulated import case, quietly, store_of

STOCK = Path(__file__).parents[1] / "cases" / "coverage-with-proxy-limit"
QUICK = {"workers": 1, "progress": False}


@pytest.fixture(scope="module")
def original():
    return store_of(STOCK, "proxy_limit", 4)


@pytest.fixture
def store(original, tmp_path):
    return shutil.copytree(original, tmp_path / "store.zarr")


def fail_with(error):
    def fail(*_, **__):
        raise error

    return fail


def test_catch_advice_and_exports_repeat_the_chains_warnings(tmp_path):
    stock = case("posterior-warnings-not-repeated")
    hasty = stock.replace({"ensemble": {"method": "posterior", "chain_length": 2}})
    store = store_of(hasty, "short_chains", 100)
    of_chains = [text for text in mcbe.summary(store).warnings if "chains" in text]
    project = ("project", store, "--pstar", 0.3, "--replicates", 20, "--workers", 1)
    assert of_chains
    for line in (project, ("export", store, "-o", tmp_path / "store.nc")):
        err = command(*line)[2]
        assert all(f"Warning: {text}\n" in err for text in of_chains)


def test_a_fault_in_one_section_costs_no_other(store, tmp_path, monkeypatch):
    monkeypatch.setattr("mcbe._present.figures.style.render", lambda *_, **__: b"<svg/>")
    monkeypatch.setattr("mcbe._present.report.method.method_of", fail_with(KeyError("lost")))
    status, _, err = command("report", store, "-o", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert status == 0 and "could not be made, and is left out: KeyError: 'lost'" in err
    assert page.count("could not be made") == 1 and "Benchmarks" in page and "Life history at age" in page


def test_diagnose_checks_the_store_before_it_fits(store, monkeypatch):
    monkeypatch.setattr("mcbe._results.diagnostics.diagnose.base_fit", fail_with(AssertionError("it fitted")))
    with locked(store), pytest.raises(mcbe.InputError, match="another run is writing"):
        mcbe.diagnose(STOCK, jitter=1, store=store, **QUICK)


def test_results_that_cannot_be_saved_are_still_given(store, monkeypatch):
    full = fail_with(OSError(errno.ENOSPC, "No space left on device"))
    monkeypatch.setattr("mcbe._ensemble.store.edit.Editor.replace_group", full)
    for line, words in [
        (("diagnose", STOCK, "--jitter", 1, "--store", store), "JITTERED STARTS"),
        (("project", store, "--pstar", 0.3, "--replicates", 20), "ABC"),
    ]:
        status, out, err = command(*line, "--workers", 1)
        assert status == 0 and words in out and "could not be saved in the store" in err


def test_a_diagnostic_that_fails_costs_no_other(monkeypatch):
    monkeypatch.setattr(
        "mcbe._results.diagnostics.diagnose.run_self_test", fail_with(mcbe.McbeError("no luck"))
    )
    with pytest.warns(mcbe.AssessmentWarning, match="self_test failed, and is left out: no luck"):
        assert list(mcbe.diagnose(STOCK, jitter=1, self_test=1, **QUICK).children) == ["base", "jitter"]
    with pytest.raises(mcbe.McbeError, match="no luck"):
        quietly(mcbe.diagnose, STOCK, self_test=1, **QUICK)
