import pytest

from brainsurprise.cli.main import main


@pytest.mark.parametrize("name", ["results/report.html", "bids/README", "notes.txt"])
def test_a_folder_of_the_users_is_left_alone(tmp_path, capsys, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    assert main(["demo", str(tmp_path)]) == 2
    assert "new or an empty folder" in " ".join(capsys.readouterr().err.split())
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ["mine"]
