"""Runs the commands of the README, and follows the manual's links."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "model")])}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def commands(page, program):
    lines = (shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines())
    return [words[1:] for words in lines if words[:1] == [program]]


def run(folder, *arguments):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=ENVIRONMENT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def folder(tmp_path):
    (made := tmp_path / "évaluation du stock").mkdir()
    return made


def test_the_mcbe_commands_and_the_python(folder):
    page = "README.md"
    printed = "".join(run(folder, "-m", "mcbe", *words) for words in commands(page, "mcbe"))
    assert "P(overfished)" in printed
    assert "simulated" in (folder / "mystock.html").read_text(encoding="utf-8")
    assert "P(overfishing): 0." in run(folder, "-c", "\n".join(blocks(page, "python")))


@pytest.mark.skipif(
    Path(sys.prefix) != ROOT / ".venv", reason="run by `python quickstart.py test`, it installs nothing"
)
def test_the_quick_start(folder):
    (script, ensemble), (_, tests) = commands("README.md", "python")
    kept = re.search(r"Kept ([\d,]+) of 4,000", run(folder, ROOT / script, ensemble))
    assert int(kept[1].replace(",", "")) >= 3000
    assert (folder / "tilefish-status.png").is_file()
    assert "test_the_quick_start" in run(folder, ROOT / script, tests, "--collect-only", "-q", __file__)


@pytest.mark.parametrize(
    "page", sorted(str(path.relative_to(ROOT)) for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
)
def test_links_lead_somewhere(page):
    source = ROOT / page
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", source.read_text(encoding="utf-8")):
        target = source.parent / file if file else source
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
