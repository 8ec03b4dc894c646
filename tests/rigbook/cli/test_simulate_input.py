import pytest

from rigbook.cli.main import main


def test_a_file_with_no_device_is_refused(tmp_path, capsys):
    (tmp_path / "empty.toml").touch()
    with pytest.raises(SystemExit) as ending:
        main(["simulate", str(tmp_path / "empty.toml"), "--seconds", "0"])
    assert ending.value.code == 2
    assert "no device to simulate" in capsys.readouterr().err
