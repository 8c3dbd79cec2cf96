"""The metrics, against a run that is small enough to work out by hand."""

import numpy as np
import pytest

from mcbe._results.loop.metrics import measures

NAN = np.nan
RUN = {
    "landings": np.array([[10.0, 20, 0, 10], [30, 30, 30, 30]]),
    "discards": np.full((2, 4), 5.0),
    "advice": np.array([[NAN, 20, 0, 10], [NAN, 30, 30, 30]]),
    "f_status": np.array([[1.5, 1.2, 0, 1 + 1e-12], [0.5, 1.1, 0.5, 0.5]]),
    "ssb_status": np.array([[0.5, 0.9, 1.1, 1.2], [2, 2, 2, 2]]),
    "ssb": np.array([[50.0, 90, 110, 120], [200, 200, 200, 200]]),
    "ssb_limit": np.array([130.0, 130]),
    "yield_limit": np.array([20.0, 30]),
    "assessed": np.array([[1, 0, 1, 1], [1, 0, 1, 0]], bool),
    "converged": np.array([[1, 0, 0, 1], [1, 0, 1, 0]], bool),
    "estimated_ssb": np.array([[999, NAN, 999, 121], [999, NAN, 260, NAN]]),
    "true_ssb": np.array([[40, NAN, 90, 110], [200, NAN, 200, NAN]]),
    "estimated_f_status": np.array([[9, NAN, 0, 0], [9, NAN, 0.9, NAN]]),
    "true_f_status": np.array([[0, NAN, 1.2, 0], [0, NAN, 1.1, NAN]]),
    "estimated_ssb_status": np.array([[9, NAN, 9, 1.2], [9, NAN, 2.6, NAN]]),
    "true_ssb_status": np.array([[0.4, NAN, 0.9, 1.1], [2, NAN, 2, NAN]]),
}


def test_each_metric():
    measured = measures(RUN, "all", pstar=0.3)
    assert {name: value for name, (value, _) in measured.items()} == pytest.approx(
        {
            "overfishing": 3 / 8,
            "overfishing_worst_year": 1,
            "overfishing_ever": 1,
            "overfishing_under_advice": 2 / 6,
            "overfishing_beyond_pstar": 2 / 6 - 0.3,
            "overfished": 2 / 8,
            "overfished_worst_year": 0.5,
            "overfished_ever": 0.5,
            "rebuilt": 0.5,
            "landings": 20,
            "landings_over_msy": 0.75,
            "discarded": 40 / 200,
            "closed": 1 / 8,
            "variability": 40 / 120,
            "ssb_bias": 71 / 310,
            "overfishing_miscalled": 0.5,
            "overfished_miscalled": 0,
            "failed": 1 / 3,
        }
    )
    # The standard error of the mean of two numbers is half their difference.
    assert [measured[name][1] for name in ("landings", "overfishing", "ssb_bias")] == pytest.approx(
        [10, 1 / 8, (60 - 200 * 71 / 310) / 155]
    )
