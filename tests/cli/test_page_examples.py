import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"
EXAMPLES = [
    pytest.param(code, id=f"{page}-{index}")
    for page in ("study.md", "paper.md")
    for index, code in enumerate(
        re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.S)
    )
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_an_example_of_the_manual_runs(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.sub(r"runs=\d+", "runs=2", code), {"__name__": "__main__"})
    assert capsys.readouterr().out or list(tmp_path.iterdir())
