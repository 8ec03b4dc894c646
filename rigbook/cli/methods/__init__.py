"""One command group for each method. A module here names its Typer group `app`."""
