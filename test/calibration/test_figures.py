"""A share of the 20 gantries of the `calibration` row of `make bench`."""

import math

import pytest

from bench import accuracy


@pytest.mark.parametrize("seed", range(4, 8))
def test_position_error_falls_tenfold_and_to_twice_the_noise(seed, tmp_path):
    subject = accuracy.Subject(seed, tmp_path)
    before, after = accuracy.geometry(subject).values()
    assert after <= before / 10
    assert after <= 2e3 * math.sqrt(3) * subject.simulator.settings.instruments.position_noise


@pytest.mark.parametrize("seed", [10, 11])
def test_sag_falls_by_four_fifths_across_the_workspace(seed, tmp_path):
    subject = accuracy.Subject(seed, tmp_path)
    accuracy.geometry(subject)
    figures = accuracy.sag(subject)
    assert figures["payload sag removed, %"] >= 80
    assert figures["force sag removed, %"] >= 80


def test_shaping_removes_the_residual_vibration_even_with_the_frequency_off(tmp_path):
    figures = accuracy.vibration(accuracy.Subject(12, tmp_path), count=2)
    assert figures["swing removed, %"] >= 90
    assert figures["swing removed 10 % low, %"] >= 75
    assert figures["swing removed 10 % high, %"] >= 75
