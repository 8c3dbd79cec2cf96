"""The manual's pages print what they show. A page may leave lines out, and "..." ends one that it cuts short."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.results.analysis.support import command

DOCS = Path(__file__).parents[1] / "docs"
OPEN_WITH_OUTPUT = [
    "assessment",
    "bam",
    "benchmarks",
    "cluster",
    "diagnostics",
    "ensemble",
    "glossary",
    "intervals",
    "model",
    "production",
    "projections",
    "results",
    "store",
    "tables",
]
_NUMBER = re.compile(r"(?<![\w.])\d[\d,]*(?:\.\d+)?")


def fenced(page):
    """Each block's language and text, in order."""
    return re.findall(r"```(\w*)\n(.*?)```", (DOCS / f"{page}.md").read_text(encoding="utf-8"), re.DOTALL)


def output_of(block):
    printed = []
    for line in block.splitlines():
        status, out, err = command(*shlex.split(line, comments=True)[1:])
        assert status == 0, err
        printed += out.splitlines()
    return printed


def is_near(shown, printed):
    """Whether two numbers differ by no more than another processor's rounding could make them."""
    if "." not in shown and len(shown) == 4:  # A year.
        return shown == printed
    ours, theirs = (float(text.replace(",", "")) for text in (shown, printed))
    return ours == pytest.approx(theirs, rel=0.002, abs=1.01 * 10 ** -len(shown.partition(".")[2]))


def shows(shown, printed):
    words, others = (_NUMBER.sub("#", line.removesuffix("...")).split() for line in (shown, printed))
    if shown.endswith("..."):
        others = others[: len(words)]
    return words == others and all(map(is_near, _NUMBER.findall(shown), _NUMBER.findall(printed)))


def not_printed(block, printed):
    lines = (line for line in block.splitlines() if line.strip(" .─"))
    return [line for line in lines if not any(shows(line, each) for each in printed)]


def check_opening(page):
    (first, commands), (second, shown) = fenced(page)[:2]
    assert (first, second) == ("sh", "text")
    assert not_printed(shown, output_of(commands)) == []


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One folder for all pages, so that the store which many of them make is fitted once."""
    return tmp_path_factory.mktemp("manual")


def test_a_wrong_number_or_word_is_noticed():
    printed = ["Kept 493 of 500 trials in 2025 (F 0.2151)."]
    assert not_printed("Kept 493 of 500 ...\n...", printed) == []
    for wrong in (
        "Kept 480 of 500 ...",
        "Lost 493 of 500 ...",
        "Kept 493 of 500",
        "Kept 493 of 500 trials in 2026 ...",
    ):
        assert not_printed(wrong, printed) == [wrong]


@pytest.mark.parametrize("page", OPEN_WITH_OUTPUT)
def test_a_page_opens_with_a_command_and_its_output(page, folder, monkeypatch):
    monkeypatch.chdir(folder)
    check_opening(page)


def test_the_page_on_asap_opens_with_a_real_import(shared, folder, monkeypatch):
    monkeypatch.chdir(folder)
    shutil.copytree(shared / "asap" / "white_hake", "white_hake")
    check_opening("asap")


def test_the_tutorial_from_top_to_bottom(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for language, block in fenced("tutorial"):
        if language == "sh":
            printed = output_of(block)
        elif language == "text":
            assert not_printed(block, printed) == []
        elif language == "toml":
            with Path("mystock/assessment.toml").open("a", encoding="utf-8") as file:
                file.write(block)
        else:
            exec(block, {})
    assert "P(overfishing): 0." in capsys.readouterr().out
    assert "spawning_time" in Path("mystock.html").read_text(encoding="utf-8")
