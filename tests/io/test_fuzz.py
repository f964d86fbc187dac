from tests.io.fuzz import fuzz


def test_a_short_round_of_mutants(tmp_path):
    outcomes = fuzz(tmp_path, 0, lambda count: count < 1250)
    assert len(outcomes) == 2  # models are both read and refused
    assert min(outcomes.values()) > 20
