from pathlib import Path

import pytest

PLACES = ("Fiji,", "Peru,Lima", "Peru,Puno", "Chad,Lac", "Chad,Sila")


@pytest.fixture(autouse=True)
def own_drafts(tmp_path_factory, monkeypatch):
    """No test reads or leaves unsaved text among the user's."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))


@pytest.fixture
def regions():
    rows = [f"2021-03-{day:02},{place},{day * day + day % 3 * 9},0\n" for day in range(1, 21) for place in PLACES]
    Path("counts.csv").write_text("date,country,province,cases,deaths\n" + "".join(rows))
    return Path("counts.csv").resolve()
