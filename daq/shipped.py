"""Where the data files of `config/` are."""

from pathlib import Path


def config_folder() -> Path:
    root = Path(__file__).resolve().parent.parent
    installed = root / "rigbook_config"
    return installed if installed.is_dir() else root / "config"
