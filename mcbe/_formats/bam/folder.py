"""Finds and reads the files of one BAM run."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mcbe._errors import InputError, Problem
from mcbe._formats.dat import NO_DAT, Dat, parse_dat, require_end_mark
from mcbe._formats.par import Par, parse_par
from mcbe._formats.rdat import parse_rdat
from mcbe._formats.text import Text, with_suffix
from mcbe._formats.tpl import UnreadableLayoutError, lay_out, parse_tpl


@dataclass(frozen=True, eq=False)
class BamFiles:
    rdat_file: str
    rdat: dict[str, Any]
    par: Par | None = None
    dat: Dat = NO_DAT
    remarks: list[str] = field(default_factory=list)
    """About files that are there but could not be used."""
    template: Path | None = None


def read_files(source: Path) -> BamFiles:
    """A folder's .rdat with the .par, .dat and .tpl beside it; or one file, as an .rdat under any name."""
    if not source.is_dir():
        return BamFiles(str(source), parse_rdat(Text.read(source)))
    rdats = with_suffix(source, ".rdat")
    if len(rdats) != 1:
        names = ", ".join(path.name for path in rdats) or "none"
        message = f"a BAM folder needs exactly one .rdat, and this has {names}; name the file to import"
        raise InputError(Problem(str(source), "", message))
    rdat = parse_rdat(Text.read(rdats[0]))
    remarks: list[str] = []
    par, dat, tpl = (_companion(rdats[0], suffix, remarks) for suffix in (".par", ".dat", ".tpl"))
    template = Path(tpl.file) if tpl else None
    return BamFiles(
        str(rdats[0]), rdat, parse_par(par) if par else None, _data(dat, tpl, remarks), remarks, template
    )


def _companion(rdat: Path, suffix: str, remarks: list[str]) -> Text | None:
    paths = with_suffix(rdat.parent, suffix)
    paths = [path for path in paths if path.stem.lower() == rdat.stem.lower()] or paths
    if len(paths) > 1:
        remarks.append(f"No {suffix} was read: there are several, and none is named {rdat.stem}{suffix}.")
    return Text.read(paths[0]) if len(paths) == 1 else None


def _data(dat_text: Text | None, tpl_text: Text | None, remarks: list[str]) -> Dat:
    template = parse_tpl(tpl_text) if tpl_text else None
    if dat_text is None:
        return NO_DAT
    dat = parse_dat(dat_text)
    if template:
        try:
            return lay_out(template, dat)
        except UnreadableLayoutError as error:
            remarks.append(f"The .dat was read without {template.text.file}, {error}.")
    require_end_mark(dat)
    return dat
