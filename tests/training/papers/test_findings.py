from training.papers.findings import Claim, across


def near_ten(value):
    return [Claim.about("size", 10, value)]


def test_a_claim_that_an_omitted_value_decides_names_it_and_its_range():
    (claim,) = across(near_ten(20), "zipf", (20, 4, 8, 12), near_ten)
    assert (claim.holds, claim.verdict) == (False, "depends")
    assert claim.depends_on == "zipf: holds at 8 to 12 (tried 4 to 20)"


def test_a_claim_that_no_value_changes_holds_or_fails():
    for values, verdict in {(9, 11): "holds", (1, 30): "fails"}.items():
        (claim,) = across(near_ten(values[0]), "zipf", values, near_ten)
        assert (claim.verdict, claim.depends_on) == (verdict, "")


def test_a_claim_is_marked_only_if_every_naive_policy_passes_too():
    passing, failing = near_ten(10)[0], near_ten(1)[0]
    assert passing.beside(passing).any_policy
    assert not passing.beside(passing, failing).any_policy
    assert not failing.beside(passing).any_policy


def test_a_direction_must_hold_by_more_than_its_margin():
    assert [Claim.above("", 1, x, 0.5).holds for x in (1, 1.5, 1.6)] == [False, False, True]
    assert [Claim.below("", 0, x, 0.5).holds for x in (0, -0.5, -0.6)] == [False, False, True]
    assert (Claim.above("", 1, 2).stated, Claim.below("", 0, 2).stated) == ("above 1", "below 0")
