import pytest

from daq.errors import InputError
from rigs.surface.answers import MassReader, read_cycles
from rigs.surface.logbook import StageEntry


def reader():
    masses = {0: 48.6215e-3, 1500: 48.6141e-3}
    stages = [StageEntry(planned_cycles=n, cycles=n, mass_kg=kg) for n, kg in masses.items()]
    return MassReader(stages, 3000, tolerance_kg=1e-6, largest_share=0.05)


@pytest.mark.parametrize("typed", ["48.6082 g", "48,6082 г", "48608.2 mg"])
def test_a_mass_is_read_in_any_unit(typed):
    assert reader().read(typed) == pytest.approx(48.6082e-3, rel=1e-9)


def test_a_gain_within_the_balances_tolerance_is_not_doubted():
    assert reader().read("48.6145 g") == pytest.approx(48.6145e-3, rel=1e-9)


@pytest.mark.parametrize("typed", ["48.6082", "48.6 mm", "", "-48.6 g", "0 g"])
def test_what_is_no_mass_is_never_kept(typed):
    balance = reader()
    for _ in range(2):
        with pytest.raises((ValueError, InputError)):
            balance.read(typed)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [("48.6802 g", "66.1 mg more"), ("48.6082 mg", "over 5 %"), ("48.0682 g", "fastest wear")],
)
def test_an_implausible_mass_stands_only_when_typed_twice(typed, cause):
    balance = reader()
    with pytest.raises(ValueError, match=cause):
        balance.read(typed)
    assert cause in balance.doubt(balance.read(typed))


@pytest.mark.parametrize(("typed", "cycles"), [("3012", 3012), ("3 000", 3000), ("Stop", None)])
def test_the_counter_is_read(typed, cycles):
    assert read_cycles(1500, 4500, typed) == cycles


@pytest.mark.parametrize(
    ("typed", "cause"), [("300", "already run"), ("30000", "stage after"), ("3.5", "whole number")]
)
def test_a_count_that_does_not_fit_is_refused(typed, cause):
    with pytest.raises(ValueError, match=cause):
        read_cycles(1500, 4500, typed)
