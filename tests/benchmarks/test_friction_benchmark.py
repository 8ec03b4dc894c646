import numpy as np
import pandas as pd

from analysis.rolling import pieces
from analysis.rolling.long_friction import LongFriction
from benchmarks.friction import wrong_answers
from benchmarks.friction_session import write_session
from daq.recording.session import Session
from rigs.evaluation import evaluate
from rigs.rolling.files import friction_from_file, write_forces
from rigs.rolling.reading import Columns


def test_a_session_in_pieces_gives_the_true_passes_to_both_commands(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_S", 60.0)
    monkeypatch.setattr(pieces, "MARGIN_S", 15.0)
    path, table = tmp_path / "long.h5", tmp_path / "forces.csv"
    forces_n = write_session(path, 0.05)
    result, friction = friction_from_file(path, Columns(), {})
    assert isinstance(friction, LongFriction)
    with Session(path) as session:
        assert evaluate(session).values == result.values
    passes = np.array([(one.start_s, one.end_s, one.mean_force_n) for one in friction.passes])
    assert wrong_answers(passes, forces_n) == []
    assert wrong_answers(passes, 1.05 * forces_n)
    assert wrong_answers(passes[1:], forces_n)
    write_forces(friction, table, [path])
    rows = pd.read_csv(table).groupby("Pass").size()
    assert len(rows) == len(forces_n)
    assert rows.min() > 250
