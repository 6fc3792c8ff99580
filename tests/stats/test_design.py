import pandas as pd
import pytest

from brainsurprise import InputError
from brainsurprise.networks.cohort import GROUP_COLUMN
from brainsurprise.stats.design import design_of, measurements


def table(groups, **columns):
    names = [f"s{i}" for i in range(len(groups))]
    return pd.DataFrame({"participant_id": names, GROUP_COLUMN: list(groups), **columns})


def test_chosen_groups_keep_their_order_and_others_are_left_out():
    subjects = table(["a", "", "b", "c", "a", "b"], site=["x", "", "x", "", "y", "y"])
    design = design_of(subjects, ("b", "a"), "site")
    assert design.sizes == {"b": 2, "a": 2}
    assert design.rows.tolist() == [0, 2, 4, 5]
    assert design.groups.tolist() == [1, 0, 1, 0]
    assert design.strata.tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("subjects", "wanted", "strata", "message"),
    [
        (table("aaaa"), (), None, "two groups or more"),
        (table("aabb"), ("a", "c"), None, "'c' in --compare-groups has no subjects"),
        (table("aaab"), (), None, "'b' has one subject, s3"),
        (table("aabb"), (), "site", "no column 'site'"),
        (table("aabb", site=["x", "", "x", "y"]), (), "site", "no 'site' for s1"),
        (table("aabb", site=list("xxyy")), (), "site", "cannot be told apart"),
    ],
)
def test_untestable_designs_are_refused(subjects, wanted, strata, message):
    with pytest.raises(InputError, match=message):
        design_of(subjects, wanted, strata)


@pytest.mark.parametrize("cell", ["0,12", "-9999", "inf", "high"])
def test_a_bad_measurement_names_its_subject(cell):
    with pytest.raises(InputError, match="gives s2 the mean_fd"):
        measurements(table("aab", mean_fd=["0.1", "", cell]), "mean_fd")


def test_groups_may_be_named_in_any_case():
    design = design_of(table(["ADHD", "Control"] * 2), ("control", "adhd"), None)
    assert (design.names, design.groups.tolist()) == (("Control", "ADHD"), [1, 0, 1, 0])
