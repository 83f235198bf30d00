"""The README and the manual: their examples run, and their links lead somewhere."""

import re
from pathlib import Path

import pytest

import mimocal

ROOT = Path(__file__).parents[1]
PAGES = {
    page: page.read_text(encoding="utf-8")
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
}
EXAMPLES = [
    pytest.param(code, id=f"{page.name}-{index}")
    for page, text in PAGES.items()
    if page.name != "captures.md"  # its example needs a capture: see tests/radar
    for index, code in enumerate(re.findall(r"```python\n(.*?)```", text, re.S))
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_an_example_runs(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.sub(r"runs=\d+", "runs=2", code), {"__name__": "__main__"})
    assert capsys.readouterr().out or list(tmp_path.iterdir())


def test_the_readmes_example_prints_what_it_says(capsys):
    code, printed = re.search(
        r"```python\n(.*?)```\s*```text\n(.*?)```", PAGES[ROOT / "README.md"], re.S
    ).groups()
    exec(code, {})
    assert capsys.readouterr().out == printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / name).resolve() if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_public_name_is_in_the_manual():
    assert [name for name in mimocal.__all__ if f"`{name}" not in PAGES[ROOT / "docs/api.md"]] == []
