import pytest
import xarray as xr

import mcbe
from mcbe._assessment.edits import with_changes
from mcbe._ensemble.store.claim import locked
from mcbe._models.catch_age.model import CatchAgeModel
from tests.ensemble.run.support import TRIALS, assert_same_bits, small, with_filters


def files(store):
    """A file that is written again is a new file."""
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in store.rglob("c.*")}


def test_an_extension_fits_only_new_trials_and_leaves_finished_chunks(store, undisturbed, monkeypatch):
    mcbe.run(small(), store, trials=1)
    first = xr.open_zarr(store)["state"].encoding["chunks"][0] + 10
    mcbe.run(small(), store, trials=first)
    before = {path: stamp for path, stamp in files(store).items() if path.name.startswith("c.0")}

    fitted, fit_trials = [], CatchAgeModel.fit_trials

    def counted(model, base, values, hessian):
        fitted.extend(values)
        return fit_trials(model, base, values, hessian)

    monkeypatch.setattr(CatchAgeModel, "fit_trials", counted)
    monkeypatch.delattr(CatchAgeModel, "fit_base")  # On another CPU it could end on other bits.
    mcbe.run(small(), store, trials=first + 30)
    assert len(fitted) == 30
    after = files(store)
    assert {path.parent.name for path in before if before[path] != after[path]} == {"trial"}
    assert_same_bits(store, undisturbed, slice(min(first + 30, TRIALS)))


def test_a_finished_store_is_left_alone_and_never_shrinks(finished):
    before = files(finished)
    mcbe.run(small(), finished)
    with pytest.warns(mcbe.AssessmentWarning, match="has 600 trials, more than the 10 asked for"):
        mcbe.run(small(), finished, trials=10)
    assert files(finished) == before


def test_other_filters_are_applied_without_a_refit(finished, undisturbed):
    kept = mcbe.run(with_filters(ranges={"m": {"above": 0.25}}), finished)
    m = xr.open_zarr(undisturbed)["m"].values
    assert kept["m"].values.tolist() == m[(m > 0.25) & (m < 0.28)].tolist()
    assert_same_bits(finished, undisturbed, ignore=("kept", "reasons"))


def changed_landings():
    landings = small().tables["landings.csv"]
    return with_changes(small(), tables={"landings.csv": landings.assign(cv=0.06)})


@pytest.mark.parametrize(
    ("assessment", "options", "patch", "message"),
    [
        (small, {"seed": 2}, None, "seed 1, not 2"),
        (small, {"method": "effective_bootstrap"}, None, "method bootstrap, not effective_bootstrap"),
        (small, {"method": "mcmc"}, None, 'there is no method "mcmc"'),
        (lambda: with_changes(small(), {"recruitment": {"sigma": 0.5}}), {}, None, "toml: recruitment"),
        (changed_landings, {}, None, "differs in landings.csv"),
        (small, {}, "mcbe._models.catch_age.model.CatchAgeModel.version", "model version .*, not next"),
        (small, {}, "mcbe._ensemble.run.resume.STREAM_VERSION", "random stream .*, not next"),
        (lambda: with_filters(positive_definite_hessian=True), {}, None, "have no Hessian"),
    ],
)
def test_a_different_run_is_refused_by_name(finished, monkeypatch, assessment, options, patch, message):
    if patch:
        monkeypatch.setattr(patch, "next")
    before = files(finished)
    with pytest.raises(mcbe.InputError, match=message):
        mcbe.run(assessment(), finished, trials=2 * TRIALS, **options)
    assert files(finished) == before


def test_overwrite_replaces_a_store_but_not_what_was_put_in_it(finished):
    notes = finished / "notes.txt"
    notes.write_text("mine")
    with pytest.raises(mcbe.InputError, match=r"notes\.txt: this is not part of the store"):
        mcbe.run(small(), finished, seed=2, overwrite=True)
    notes.rename(finished.parent / "notes.txt")
    mcbe.run(small(), finished, seed=2, overwrite=True)
    root = xr.open_zarr(finished)
    assert (root.sizes["trial"], root.attrs["seed"]) == (20, 2)


@pytest.mark.parametrize("overwrite", [False, True])
def test_other_folders_and_files_are_never_overwritten(store, overwrite):
    store.mkdir()
    (store / "thesis.txt").write_text("mine")
    for path in (store, store / "thesis.txt"):
        with pytest.raises(mcbe.InputError, match="not an mcbe store"):
            mcbe.run(small(), path, overwrite=overwrite)
    assert {path.name: path.read_text() for path in store.iterdir()} == {"thesis.txt": "mine"}


def test_two_runs_cannot_share_a_store_by_any_name(finished):
    other_name = finished / ".." / finished.name
    with locked(finished), pytest.raises(mcbe.InputError, match="another run is writing"):
        mcbe.run(small(), other_name, overwrite=True)
