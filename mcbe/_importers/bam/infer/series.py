"""The landings, discards and indices in t.series, and in any other table of data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcbe._formats.names import find, words
from mcbe._formats.numbers import NOISE, Array, Mask, misfits
from mcbe._importers.bam.draft import Draft


@dataclass(frozen=True, eq=False)
class Series:
    """One series of landings, discards or an index. Arrays cover all the model's years, with NaN for no data."""

    stem: str
    """BAM's name with its kind, as in "L.cHL"."""
    observed: Array
    predicted: Array
    cv: Array
    """The CV in each year; NaN throughout where the .rdat has none."""

    @property
    def label(self) -> str:
        return self.stem[2:]

    @property
    def has_data(self) -> Mask:
        return np.isfinite(self.observed)

    @property
    def has_predictions(self) -> bool:
        return bool(np.isfinite(self.predicted[self.has_data]).any())

    @property
    def for_matching(self) -> "Series":
        """The series in the years whose predictions are printed. Where all are NA, the data stand in for them."""
        if not self.has_predictions:
            return replace(self, predicted=self.observed)
        return replace(self, observed=np.where(np.isfinite(self.predicted), self.observed, np.nan))

    @property
    def extent(self) -> Mask:
        """The years from its first to its last."""
        return np.logical_or.accumulate(self.has_data) & np.logical_or.accumulate(self.has_data[::-1])[::-1]


def listed_series(draft: Draft, kind: str) -> list[Series]:
    """The report's series of one kind: landings (L), discards (D) or indices (U)."""
    report, listed = draft.report, []
    columns = _dated(draft) | report.by_year if kind == "U" else report.by_year
    for key, observed in columns.items():
        match = re.fullmatch(r"([LDU])[._](.+)[._]obs?", key)
        if (
            not match
            or "cv" in words(key)
            or _kind(draft, *match.groups()) != kind
            or not (observed > 0).any()
        ):
            continue
        stem, blank = f"{match[1]}.{match[2]}", np.full(len(observed), np.nan)
        predicted = columns.get(find(columns, f"{stem}.pr", f"{stem}.pred") or "", blank)
        cv = columns.get(find(columns, f"cv.{stem}") or "", blank)
        # A template may leave the years without data at 0.
        is_data = (observed > 0) | ((observed == 0) & (predicted > 0) & (cv > 0))
        observed = np.where(is_data, report.dat.sharpen(observed), np.nan)
        listed.append(Series(f"{kind}.{match[2]}", observed, predicted, report.dat.sharpen(cv)))
        draft.used.add(key)
    return listed


def note_no_match(draft: Draft, key: str, series: Series, doubt: str) -> None:
    """Notes that no proposal gave a series' predictions. If BAM printed none, a refit must judge the guess."""
    if series.has_predictions:
        draft.doubt(key, doubt)
    else:
        draft.assume(key, "BAM prints its predictions as NA, so its namesakes are assumed")


def predictions_without_data(draft: Draft) -> Iterator[Series]:
    """Catches that BAM only predicts. The predictions stand where the data would."""
    report = draft.report
    for key, predicted in report.by_year.items():
        if (match := re.fullmatch(r"([LD][._].+)[._]pr(ed)?", key)) and (predicted > 0).any():
            observed = report.yearly(f"{match[1]}.ob")
            if observed is not None and not (observed > 0).any():
                yield Series(
                    match[1], np.where(predicted > 0, predicted, np.nan), predicted, predicted * np.nan
                )


def _kind(draft: Draft, printed: str, label: str) -> str:
    """A series' true kind, told by the name of its term. Discards may be printed as landings, to be plotted alike."""
    like = draft.report.like
    is_alone = draft.report.yearly(f"D.{label}.ob") is None and not find(like, f"lk.L.{label}")
    return "D" if printed == "L" and is_alone and find(like, f"lk.D.{label}") else printed


def _dated(draft: Draft) -> dict[str, Array]:
    """The indices of tables without years, by year.

    An index in a table without years is dated by its predictions, if each is some q times one year's spawners.
    """
    report, dated = draft.report, {}
    catchabilities = np.exp([p.value for name, p in report.parameters.items() if "q" in words(name)])
    for key, predicted in report.undated.items():
        if not (stem := re.fullmatch(r"(U[._].+)[._]pr(ed)?", key)) or not len(catchabilities):
            continue
        errors = misfits(np.outer(catchabilities, report.spawners), predicted[:, None, None]).min(axis=1)
        rows = errors.argmin(axis=1)
        if errors.min(axis=1).max() < 5 * NOISE and (np.diff(rows) > 0).all():
            for name in (name for name in report.undated if set(words(stem[1])) <= set(words(name))):
                dated[name] = np.full(len(report.years), np.nan)
                dated[name][rows] = report.undated[name]
    return dated
