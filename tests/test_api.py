"""The public names: their docstrings, their examples, and the page that is made from them."""

import doctest
import inspect
import warnings

import pytest

from docs import make_api

NAMES = dict(make_api.public_names())


@pytest.mark.parametrize("name", NAMES)
def test_a_docstring_says_what_it_is_then_its_parameters_and_result(name):
    sections = make_api.sections_of(NAMES[name])
    assert len(sections[""].partition("\n")[0].split()) > 3 and ">>> " in sections["Examples"]
    if not inspect.isclass(NAMES[name]):
        described = [
            each
            for names in make_api.entries_of(sections.get("Parameters", ""))
            for each in names.split(", ")
        ]
        assert sorted(described) == sorted(make_api.signature_of(NAMES[name]).parameters)
        assert sections["Returns"]


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, runner, report = {}, doctest.DocTestRunner(), []
    with warnings.catch_warnings(action="ignore"):
        exec(make_api.SET_UP, names)
        for name, thing in NAMES.items():
            examples = make_api.sections_of(thing).get("Examples", "")
            runner.run(doctest.DocTestParser().get_doctest(examples, names, name, None, 0), out=report.append)
    assert runner.tries > len(NAMES) and not runner.failures, "".join(report)


def test_the_page_is_up_to_date():
    assert make_api.PAGE.read_text(encoding="utf-8") == make_api.page(), "run: python docs/make_api.py"
