"""Paths that point at the wrong thing, or that are spelt as people spell them."""

import pytest

import mcbe


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("fit small.zarr", "this is a store of results"),
        ("check small/landings.csv", "this is a table"),
        ("check bam", "mcbe import"),
        ("check bam/run.rdat", "mcbe import"),
        ("check notepad", "if assessment.toml.txt is meant"),
        ("check home", "mcbe init"),
        ("summary small", "but an assessment"),
        ("project small/assessment.toml", "but an assessment"),
        ("summary small.zarr/base", "but a part of one"),
        (f"summary {'a' * 300}", "there is no store here"),
        ("filter small.zarr small", "is a folder"),
        ("run small -o small.zarr/inner.zarr", "lies within the store"),
        ("run small -o bam/run.rdat/store", "cannot write here"),
        (f"run small -o {'a' * 300}", "cannot write here"),
        (f"init {'a' * 300}", "cannot write here"),
        ("report small.zarr -o report.pdf", "end its name with .html"),
    ],
    ids=lambda text: text[:40],
)
def test_a_wrong_path_is_named_for_what_it_is_and_nothing_is_written(here, command, line, advice):
    for file in (here / "bam" / "run.rdat", here / "notepad" / "assessment.toml.txt"):
        file.parent.mkdir()
        file.touch()
    before = set(here.rglob("*"))
    printed = command(*line.split(), status=2)
    assert advice in printed.err and not printed.out
    assert set(here.rglob("*")) == before


def test_a_tilde_is_the_home_folder_in_every_command(here, command):
    command("init", "~/example")
    command("trial", "small.zarr", "0", "-o", "~/trial")
    command("run", "~/trial", "-o", "~/trial.zarr", "--trials", "1")
    command("report", "~/trial.zarr")
    assert {"example", "trial", "trial.zarr", "trial.html"} <= {path.name for path in here.glob("home/*")}
    assert not (here / "~").exists()


def test_the_default_store_keeps_every_letter_of_the_folders_name(here, command):
    (here / "small").rename("mérou 红")
    command("run", "mérou 红", "--trials", "1")
    assert mcbe.open("mérou 红.zarr").sizes["trial"] == 1


def test_results_in_place_of_their_store_are_explained(here):
    with pytest.raises(mcbe.InputError, match="path of a store, not an object of type Dataset"):
        mcbe.summary(mcbe.open("small.zarr"))


def test_a_trials_number_may_come_as_r_passes_it(here):
    for trial, folder in ((1, "whole"), (1.0, "double")):
        mcbe.write_trial("small.zarr", trial, folder)
    assert (here / "whole/landings.csv").read_bytes() == (here / "double/landings.csv").read_bytes()


def test_without_an_assessment_the_example_runs_and_not_a_folder_of_its_name(here, command):
    (here / "small").rename("tilefish")
    command("run", "--trials", "1")
    assert "South Atlantic tilefish" in mcbe.open("tilefish.zarr").attrs["name"]
