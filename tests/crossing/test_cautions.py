"""A caution that is raised is repeated by every later command and file."""

from tests.crossing.commands import COMMANDS
from tests.crossing.conftest import PLANTED


def missing(cautions, text):
    return [caution for caution in cautions if caution not in text]


def test_the_run_and_its_summary_raise_the_same(crossing):
    raised, repeated = crossing.run.warnings, crossing["summary"].json["warnings"]
    assert any(PLANTED in caution for caution in raised)
    assert not missing(raised, "\n".join(repeated))
    assert len(set(raised)) == len(raised)


def test_every_later_command_and_file_repeats_them(each_once):
    for name, command in COMMANDS.items():
        if each_once.can(name):
            output = each_once[name]
            assert not (command.repeats_cautions and missing(each_once.run.warnings, output.err)), name
            ascii_only = [
                caution for caution in each_once.run.warnings if caution.isascii()
            ]  # R escapes the rest.
            assert not (command.holds_cautions and missing(ascii_only, output.text)), name
            assert "objective differs" not in output.err, name


def test_the_report_repeats_those_of_the_work_that_was_saved(each_once):
    report = each_once["report"]
    for name in ("project", "diagnose"):
        assert not missing(each_once[name].warnings, report.text), name
        assert not missing(each_once[name].warnings, report.err), name
