import numpy as np

from analysis.bearing.lot import compare, outliers, upper_limit


def lots(count, size, spread=0.2, median=40, seed=0):
    return median * np.random.default_rng(seed).lognormal(0, spread, (count, size))


def test_outliers_on_both_sides_do_not_hide_each_other():
    values = np.append(lots(1, 17)[0], [400, 380, 5])
    assert np.flatnonzero(outliers(values)).tolist() == [17, 18, 19]
    assert not outliers(np.array([40, 40, 40, 40, 41.0])).any()


def test_like_lots_seldom_differ_and_unlike_ones_do():
    reference = lots(40, 20, seed=1)

    def findings(these):
        return [compare(lot, good) for lot, good in zip(these, reference, strict=True)]

    assert sum(found.shifted or found.wider for found in findings(lots(40, 20))) <= 1
    assert all(found.shifted for found in findings(lots(40, 20, median=22)))
    assert sum(found.wider for found in findings(lots(40, 20, spread=0.8))) >= 36
    assert compare(np.ones(4), reference[0]) is None


def test_a_learnt_limit_rejects_one_good_bearing_in_a_thousand():
    limits = np.array([upper_limit(lot) for lot in lots(300, 20)])
    assert 0.0005 < np.mean(lots(300, 1000, seed=1) > limits[:, None]) < 0.002
