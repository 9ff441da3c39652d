from datetime import date

import numpy as np
import pytest

from forecast.evaluation.track_record import PastForecast, one_a_week, track_record
from forecast.prediction.bands import LEVELS, Bands
from tests.simulation import reports_of


def test_a_hand_worked_record():
    reports = reports_of([10] * 7 + [20] * 7 + [30] * 7, "2020-01-26")  # weeks of 70, 140 and 210
    uniform = Bands(np.array([18, 25, 32]), np.tile(100 + 100 * np.array(LEVELS), (3, 1)))
    first, again = (PastForecast(date(2020, 2, day), uniform, 60) for day in (1, 3))
    assert [each.made for each in one_a_week([again, first])] == [first.made]
    record = track_record([first], reports)
    assert (record.forecasts, record.in_50, record.in_95) == (2, 0.5, 0.5)
    assert (record.error, record.unchanged_error) == pytest.approx((35, 115))  # 60 became 70
