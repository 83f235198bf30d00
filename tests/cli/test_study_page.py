import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "study.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("index", range(PAGE.count("```python")))
def test_an_example_of_the_study_page_runs(index, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = re.findall(r"```python\n(.*?)```", PAGE, re.S)[index]
    exec(re.sub(r"runs=\d+", "runs=3", code), {"__name__": "__main__"})
    assert capsys.readouterr().out or list(tmp_path.iterdir())
