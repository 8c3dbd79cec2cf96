"""The commands of the pages on scenarios and interim advice print what those pages show."""

import re
import shutil
import tomllib

import pytest

from tests.results.analysis.support import command
from tests.simulated import projected
from tests.test_readme import ROOT, blocks, commands

_NUMBER = re.compile(r"\d[\d,]*\.?\d*")


def words_and_numbers(line):
    return _NUMBER.sub("#", line).split(), [float(text.replace(",", "")) for text in _NUMBER.findall(line)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("manual")
    shutil.copytree(ROOT / "examples" / "two_sectors", made / "examples" / "two_sectors")
    return made


@pytest.mark.parametrize("page", ["docs/scenarios.md", "docs/interim.md"])
def test_the_output_is_the_commands_own(page, folder, monkeypatch):
    monkeypatch.chdir(folder)
    printed = []
    for words in commands(page, "mcbe"):
        status, out, err = command(*words)
        assert status == 0 and "Warning" not in err, err
        printed += map(words_and_numbers, out.splitlines())
    for line in "".join(blocks(page, "text")).splitlines():
        words, numbers = words_and_numbers(line)
        assert (words, pytest.approx(numbers, rel=0.005)) in printed, line


def test_the_scenarios_on_the_page_can_be_pasted(folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert command(*commands("docs/scenarios.md", "mcbe")[0])[0] == 0
    changes, rules = (tomllib.loads(text)["projection"] for text in blocks("docs/scenarios.md", "toml"))
    example = tomllib.loads((folder / "examples/two_sectors/assessment.toml").read_text(encoding="utf-8"))
    assert changes["scenarios"] == example["projection"]["scenarios"]
    assert (projected("two.zarr", scenarios=rules["scenarios"], replicates=100)["landings_median"] > 0).all()
