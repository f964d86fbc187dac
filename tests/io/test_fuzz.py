from tests.io.fuzz import fuzz


def test_a_short_round_of_mutants(tmp_path):
    outcomes = fuzz(tmp_path, 0, lambda count: count < 1500)
    assert min(outcomes["read"], outcomes["refused"]) > 100
