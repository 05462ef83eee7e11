"""The manual's links lead somewhere, and its examples work."""

import re

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    pattern = re.compile(f"```{language}\n(.*?)```", re.DOTALL)
    return [block for page in PAGES for block in pattern.findall(page.read_text("utf-8"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_every_yaml_example_passes_the_check(rcesc, tmp_path):
    assert blocks("yaml")
    for text in blocks("yaml"):
        (tmp_path / "example.yaml").write_text(text)
        code, printed, _ = rcesc("check", "example.yaml")
        assert code == 0 and "warning" not in printed, printed


def test_the_python_example_prints_what_it_says(capsys):
    (program,) = blocks("python")
    exec(program, {})
    assert capsys.readouterr().out == program.rpartition("# ")[2]
