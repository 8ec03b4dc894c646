from daq.mqtt.outages import Outages


def test_a_flapping_link_is_counted_rather_than_reported():
    told = []
    outages = Outages(lambda kind, message, broker: told.append((broker, message)))
    for second in range(100):
        outages.lost("Refused.", second)
        outages.lost("Refused.", second + 0.5)
        outages.restored()
    assert [state for state, _ in told] == ["lost", "restored"] * 5
    outages.lost("Refused.", 4000)
    assert "95 more times" in told[-1][1]
