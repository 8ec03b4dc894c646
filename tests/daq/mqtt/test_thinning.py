import numpy as np

from daq.mqtt.thinning import Thinner


def test_a_peak_survives_thinning_and_silence_gives_nothing():
    thinner = Thinner()
    thinner.add(np.arange(4.0), np.array([1, 9, np.nan, 2]))
    thinner.add(np.array([4.0]), np.array([-4.0]))
    assert thinner.take() == {"min": -4, "mean": 2, "max": 9, "samples": 4}
    assert thinner.take() is None
