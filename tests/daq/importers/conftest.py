import pytest

from daq.importers.load import load


@pytest.fixture
def table(tmp_path):
    """Saves text as a file and loads it."""

    def save_and_load(text, encoding="utf-8", **options):
        path = tmp_path / "log.csv"
        path.write_bytes(text.encode(encoding))
        return load(path, **options)

    return save_and_load
