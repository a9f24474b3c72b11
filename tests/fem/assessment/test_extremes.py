import numpy as np
import pytest

from fem.errors import ModelError
from fem.results.spectrum import ResponseSpectrum, probable_maximum
from fem.sea import PiersonMoskowitz

OMEGA = np.geomspace(0.1, 200, 4000)


def test_pierson_moskowitz_has_its_known_height_and_periods():
    spectrum = ResponseSpectrum(OMEGA, PiersonMoskowitz(4, 10).density(OMEGA))
    assert spectrum.significant == pytest.approx(2, rel=1e-4)
    assert spectrum.mean_period == pytest.approx(7.718, rel=1e-4)
    assert spectrum.zero_crossing_period == pytest.approx(7.104, rel=1e-4)
    assert spectrum.maximum(7104) == pytest.approx(np.sqrt(2 * np.log(1000)), rel=1e-4)


def test_a_response_that_is_zero_has_no_nan():
    spectrum = ResponseSpectrum(OMEGA, np.outer(PiersonMoskowitz(4, 10).density(OMEGA), [1, 0]))
    assert spectrum.maximum()[1] == 0
    assert spectrum.mean_period[1] == np.inf


def test_three_hour_maximum_matches_the_immersion_rig_worksheet():
    # Jelia, section 7.6: significant sway 0.3933 m with a mean period of 5.779 s.
    assert probable_maximum(0.3933 / 2, 5.779) == pytest.approx(0.7633, rel=1e-3)


def test_risk_is_the_share_of_storms_that_exceed_the_value():
    storms = np.random.default_rng(0).rayleigh(2.0, (4000, 500)).max(axis=1)
    assert (storms > probable_maximum(2.0, 8, 4000, risk=0.1)).mean() == pytest.approx(
        0.1, abs=0.015
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: probable_maximum(1, 8, 3), "in seconds"),
        (lambda: probable_maximum(1, 8, risk=5), "probability"),
        (lambda: ResponseSpectrum([2, 1], [1, 1]), "ascending"),
        (lambda: ResponseSpectrum([1, 2], [1, -1]), "negative"),
        (lambda: ResponseSpectrum([1, 2], [1, 1j]), "real"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(ModelError, match=message):
        make()
