QUICK = ("run_in=0.1", "measure=1", 'devices.io.registers.load.safe_after="1.5 s"')


async def test_a_folder_of_sessions_is_judged_as_run_or_by_other_limits(try_run, cli, tmp_path):
    trial = await try_run(
        "bearing", "inspect", "simulation.lot=waviness", "allowed_rejects=1", *QUICK
    )
    session = trial.finished.session
    as_run = cli("bearing", "lot", session.parent, session, "--json")
    assert (as_run.code, as_run.json["verdict"], as_run.json["rejected"]) == (0, "accept", 1)
    assert cli("bearing", "lot", session, "--allow", 0).code == 1
    (tmp_path / "wide.toml").write_text('low = "5 mm/s"')
    wide = cli("bearing", "lot", session, "--limits", tmp_path / "wide.toml", "--json")
    assert [each["verdict"] for each in wide.json["bearings"]] == ["accept"]
