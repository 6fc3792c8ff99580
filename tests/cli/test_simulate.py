import json

import pandas as pd
import pytest
from sklearn.metrics import normalized_mutual_info_score

from brainsurprise.cli.main import main

SMALL = ["--nodes", "60", "--module-sizes", "5", "15", "--subjects", "12"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    assert main(["simulate", str(folder), *SMALL, "--snr", "80"]) == 0
    command = ["network", *map(str, folder.glob("sub-*.tsv")), "--out", str(folder / "results")]
    command += ["--method", "surprise", "spectral", "--analyses", "stability", "--nprocs", "1"]
    command += ["--stability-samples", "10", "--stability-random-graphs", "19"]
    assert main([*command, "--stability-landscape-runs", "5"]) == 0
    return folder


def table(path):
    return pd.read_csv(path, sep="\t")


def test_network_recovers_what_simulate_planted(study):
    planted = table(study / "planted_modules.tsv")
    found = table(study / "results/group/group-all_nodes.tsv")
    assert found[["name", "module"]].equals(planted[["name", "module"]])


def test_planted_modules_are_reported_as_stable(study):
    folder = study / "results/group/stability"
    nodes = table(folder / "nodes.tsv")
    assert nodes["consensus_module"].equals(table(study / "planted_modules.tsv")["module"])
    assert nodes["confidence"].min() > 0.9
    assert json.loads((folder / "summary.json").read_text())["groups"]["all"]["p_value"] == 0.05
    assert table(folder / "group-all_coassignment.tsv").shape == (60, 61)


def test_methods_are_compared_on_their_published_modules(study):
    group = study / "results/group"
    both = [table(group / f"group-all{part}_nodes.tsv").module for part in ("", "_method-spectral")]
    (found,) = table(group / "methods/agreement.tsv")["nmi"]
    assert found == pytest.approx(normalized_mutual_info_score(*both))
    assert table(group / "methods/sizes.tsv").groupby("method").n_nodes.sum().tolist() == [60, 60]


def test_the_seed_decides_the_data(tmp_path):
    for name, seed in (("a", "1"), ("b", "1"), ("c", "2")):
        lfr = ["--model", "lfr", "--mean-degree", "6", "--max-degree", "12", "--random-seed", seed]
        assert main(["simulate", str(tmp_path / name), *SMALL, *lfr]) == 0
    a, b, c = ((tmp_path / name / "sub-12_timeseries.tsv").read_bytes() for name in "abc")
    assert a == b != c


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--snr", "0"], "above 0"),
        (["--snr", "nan"], "above 0"),
        (["--volumes", "3"], "at least 10"),
        (["--subjects", "0"], "1 or more"),
        (["--nodes", "3"], "cannot be divided"),
        (["--mixing", "0.2"], "only to --model lfr"),
    ],
)
def test_bad_settings_write_nothing(tmp_path, capsys, flags, message):
    assert main(["simulate", str(tmp_path / "out"), *flags]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_a_folder_in_use_is_left_alone(tmp_path, capsys):
    (tmp_path / "sub-01_timeseries.tsv").write_text("mine")
    assert main(["simulate", str(tmp_path)]) == 2
    assert "in use" in capsys.readouterr().err
    assert (tmp_path / "sub-01_timeseries.tsv").read_text() == "mine"
