"""Stores that were damaged after their run."""

import shutil

import pytest


@pytest.mark.parametrize(
    "lost",
    [
        *("f_status/c.0", "ssb/c.0.0", "draws/landings/c.0.0.0", "msy", "base", "assessment"),
        *("base/msy/c", "base/ssb/c.0", "start/inputs/c.0", "year/c.0", "trial/c.0"),
    ],
)
def test_a_store_that_has_lost_files_is_refused_until_it_is_run_again(here, command, lost):
    path = here / "small.zarr" / lost
    shutil.rmtree(path) if path.is_dir() else path.unlink()
    for line in ("summary small.zarr", "run small --trials 4"):
        error = command(*line.split(), status=2).err
        assert lost in error and "copy the store again" in error
    if lost == "base":
        assert "Kept 4 of 4" in command("run", "small", "--trials", "4", "--overwrite").out


@pytest.mark.parametrize("lost", ["kept/c.0", "reasons/c.0"])
def test_lost_verdicts_are_worked_out_again(here, command, lost):
    whole = command("summary", "small.zarr").out
    (here / "small.zarr" / lost).unlink()
    assert "Kept 4 of 4" in whole
    assert command("summary", "small.zarr").out == whole


def test_projections_that_have_lost_a_file_are_left_out_until_they_are_made_again(here, command):
    project = ("project", "small.zarr", "--pstar", "0.3", "--replicates", "50")
    command(*project)
    (here / "small.zarr/projections/kept_trial/c.0").unlink()
    assert "kept_trial/c.0" in command("report", "small.zarr", "-o", "small.html").err
    page = (here / "small.html").read_text(encoding="utf-8")
    assert "kept_trial/c.0" in page and "Benchmarks" in page and "ABC landings" not in page
    command(*project)
    assert "kept_trial" not in command("report", "small.zarr", "-o", "small.html").err


def test_a_chunk_that_was_cut_short_gets_a_message(here, command):
    chunk = here / "small.zarr/f_status/c.0"
    chunk.write_bytes(chunk.read_bytes()[:-5])
    assert "damaged" in command("summary", "small.zarr", status=2).err
