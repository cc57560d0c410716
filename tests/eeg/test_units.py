"""Files, a Decoder and a live session share one rule for another unit, and differ in what they measure."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from explorer.eeg.epoching import units

TRIALS = np.random.default_rng(0).normal(size=(12, 3, 200)).astype(np.float32)
SIZE = units.typical_size(TRIALS)


def stream_factors(trials):
    unit = units.StreamUnit(SIZE)
    return [unit.factor_for(trial[None]) for trial in trials]


@given(st.sampled_from([1e-9, 1e-6, 1e-3, 1.0, 1e3, 1e6]), st.floats(0.2, 5))
def test_all_three_undo_a_change_of_unit_and_leave_a_change_of_gain(unit, gain):
    later = TRIALS * np.float32(unit * gain)
    by_trial = units.trial_factors(later, SIZE, 1.0, covariances=False, carry_over=True)
    assert [units.file_factor(TRIALS, later), *by_trial, *stream_factors(later)] == pytest.approx([1 / unit] * 25)


def test_a_covariance_is_multiplied_by_the_square():
    covariances = (TRIALS @ TRIALS.transpose(0, 2, 1)).astype(float)
    factor = units.file_factor(covariances, covariances * 1e-12, covariances=True)
    assert factor == 1e6
    np.testing.assert_allclose(units.rescale(covariances * 1e-12, factor, covariances=True), covariances)


def test_one_huge_trial_is_rescaled_only_where_each_trial_is_measured_alone():
    later = TRIALS.copy()
    later[3] *= 1000
    assert units.file_factor(TRIALS, later) == 1
    assert stream_factors(later) == [1] * 12
    assert units.trial_factors(later, SIZE, 1.0, covariances=False, carry_over=True) == [1] * 3 + [1e-3] + [1] * 8
