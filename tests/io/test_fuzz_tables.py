from tests.io.fuzz import fuzz
from tests.io.fuzz_tables import table_trials


def test_a_short_round_of_mutants(tmp_path):
    outcomes = fuzz(tmp_path, 0, lambda count: count < 1500, trials_of=table_trials)
    assert len(outcomes) == 6  # each kind of file is both read and refused
    assert min(outcomes.values()) > 20
