from daq.mqtt.outbox import Letter, Outbox


def test_letters_that_the_disk_refuses_still_go_out(tmp_path):
    (tmp_path / "taken").touch()
    warnings = []
    outbox = Outbox(tmp_path / "taken" / "station", warnings.append)
    outbox.load()
    outbox.add(Letter("a", "1"))
    outbox.add(Letter("b", "2"))
    assert outbox.first() == Letter("a", "1")
    outbox.remove_first()
    assert outbox.first() == Letter("b", "2")
    assert len(warnings) == 1 and "cannot be written" in warnings[0]
