import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.parametrize(
    "name",
    [
        "README.md",
        "docs/model.md",
        "docs/policies.md",
        "docs/bounds.md",
        "docs/markov-bound.md",
        "docs/python.md",
        "docs/demand-charges.md",
        "docs/contracts.md",
    ],
)
def test_the_code_on_a_page_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / name).read_text(encoding="utf-8"), re.DOTALL)
    assert blocks
    for block in blocks:
        exec(block, {})


@pytest.mark.parametrize("package", ["envs", "policies", "experiments"])
def test_the_reference_lists_every_public_name(package):
    page, names = (
        (ROOT / "docs" / "python.md").read_text(encoding="utf-8"),
        importlib.import_module(f"longcycle.{package}").__all__,
    )
    assert [name for name in names if f"`{name}`" not in page] == []
