"""The manual's links lead somewhere, and its examples work."""

import inspect
import re
import shlex
import shutil

import pytest
from support import ROOT
from support.transcripts import shows, transcript

import rcesc_ros
from rcesc_ros.core.loop.ending import Ending
from rcesc_ros.sim.catalogue import MODELS
from rcesc_ros.sim.scenario import load_simulation

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    assert pages
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def anchors(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A scratch folder to work in, with the files that the examples name."""
    for folder in ("config", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pages_with("yaml")
def test_every_yaml_example_passes_the_check(page, rcesc, tmp_path):
    for example in blocks(page, "yaml"):
        (tmp_path / "example.yaml").write_text(example, "utf-8")
        code, printed, _ = rcesc("check", "example.yaml")
        assert code == 0 and "warning" not in printed, printed


@pages_with("python")
def test_the_python_examples_print_what_they_say(page, checkout, capsys):
    names = {}
    for program in blocks(page, "python"):
        exec(program, names)
        promised = re.findall(r"^ *print\(.*\)  # (.*)", program, re.MULTILINE)
        assert capsys.readouterr().out.splitlines() == promised


@pytest.mark.parametrize("name", ["simulation.md", "robot.md"])
def test_a_walk_through_prints_what_it_shows(name, checkout, rcesc):
    steps = [step for step in transcript(name) if step.command[0] == "rcesc"]
    assert steps
    for step in steps:
        code, printed, complaint = rcesc(*step.command[1:])
        assert code == 0 and shows(printed, step.output), printed + complaint


def test_the_readme_links_to_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert not [page for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()}" not in readme]


@pytest.mark.parametrize("name", ["reference/plants.md", "guides/limits.md"])
def test_the_simulations_start(name, checkout, rcesc):
    lines = "".join(blocks(ROOT / "docs" / name, "bash")).replace("\\\n", "").splitlines()
    commands = [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("rcesc simulate")
    ]
    assert commands
    for command in commands:
        code, _, complaint = rcesc(*command, "--duration", 10, "--no-figure")
        assert code == 0, complaint


@pytest.mark.parametrize("model", MODELS)
def test_every_plant_is_listed_with_the_time_of_its_change(model):
    name = model.removeprefix("example")
    (row,) = re.findall(rf"^\| `{name}` \|.*", text("reference/plants.md"), re.MULTILINE)
    if model not in ("example3", "payload"):
        assert f"| {load_simulation(model, None, {}).plant['plant.change_time']:g} s |" in row


def test_the_python_page_lists_every_argument_member_and_status():
    first_cells = " ".join(re.findall(r"^\| (.*?) \|", text("reference/python.md"), re.MULTILINE))
    members = [name for name in vars(rcesc_ros.Controller) if not name.startswith("_")]
    fields = rcesc_ros.optimize(sum, [(0, 1)], budget=1)
    arguments = inspect.signature(rcesc_ros.optimize).parameters
    expected = {*members, *fields, *arguments, *(str(ending.value) for ending in Ending)}
    assert not expected - set(re.findall(r"\w+", first_cells))
