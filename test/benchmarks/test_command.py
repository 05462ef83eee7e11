"""The seeking benchmark's command."""

import json
import re
import shutil

import pytest
from support import ROOT
from support.peers import needs_cobyqa

from benchmarks.seeking import trace
from benchmarks.seeking.__main__ import main
from benchmarks.seeking.trials.catalogue import GROUPS

PAGE = ROOT / "docs" / "explanation" / "benchmark.md"


def test_it_rewrites_only_the_tables(tmp_path, capsys):
    def page(basic, hard):
        marks = "<!-- {0}: begin -->\n{1}\n<!-- {0}: end -->\n"
        return f"before\n{marks.format('basic', basic)}between\n{marks.format('hard', hard)}after"

    (tmp_path / "explanation").mkdir()
    (tmp_path / "explanation" / "benchmark.md").write_text(page("stale", "stale"))
    part = "--methods rcesc_auto spsa --cases fibre-2 cone --seeds 1"
    main([*part.split(), "--docs", str(tmp_path)])
    _, basic, hard = map(str.strip, re.split(r"## \w+", capsys.readouterr().out))
    assert "| `rcesc_auto` | 1 |" in basic and "| SPSA | 1 |" in hard and basic != hard
    assert (tmp_path / "explanation" / "benchmark.md").read_text() == page(basic, hard)


def test_it_draws_the_figure_once_all_its_groups_have_run(tmp_path):
    pytest.importorskip("cocoex", reason="coco-experiment is for the benchmark only")
    (tmp_path / "explanation").mkdir()
    shutil.copy(PAGE, tmp_path / "explanation")
    part = "--methods cobyqa --cases ridge-2 bbob-f1-2d --seeds 1"
    main([*part.split(), "--docs", str(tmp_path)])
    assert (tmp_path / "images" / "benchmark.png").read_bytes().startswith(b"\x89PNG")


def test_the_page_has_a_place_for_every_group():
    places = re.findall(r"<!-- (\w+): begin -->", PAGE.read_text("utf-8"))
    assert sorted(places) == sorted(GROUPS)


@needs_cobyqa
def test_two_processes_give_the_scores_of_one(capsys):
    part = "--methods cobyqa --cases limit-small limits-2-3d --seeds 2 --runs --processes"
    printed = []
    for processes in "12":
        main([*part.split(), processes])
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1] and "limits-2-3d cobyqa seed=4" in printed[0]


@needs_cobyqa
def test_a_trace_has_a_row_for_each_sample(capsys):
    trace.main(["short-small", "--method", "cobyqa"])
    header, first, *rest = capsys.readouterr().out.splitlines()
    assert header == "sample,control_0,control_1,reading,gap,excess_0"
    assert first.startswith("0,0.4,0.4,") and len(rest) == 39


def test_a_cache_serves_the_peers_but_never_rcesc_auto(tmp_path, capsys):
    part = "--methods rcesc_auto spsa --cases bowl-1 --seeds 1"
    main([*part.split(), "--cache", str(tmp_path)])
    (kept,) = tmp_path.rglob("*.json")
    assert kept.relative_to(tmp_path).parts == ("spsa", "bowl-1", "3.json")
    kept.write_text(json.dumps(json.loads(kept.read_text()) | {"regret": 123.0}))
    main([*part.split(), "--cache", str(tmp_path)])
    assert "123.000" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--first-seed 1", "for tuning"),
        ("--seeds 0", "at least 1"),
        ("--docs .", "benchmark.md"),
        ("--cases bowl-99", "no case is named bowl-99"),
        ("--groups further", "none of these methods"),
    ],
)
def test_it_refuses_bad_options_before_it_runs(arguments, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        main(["--methods", "spsa", *arguments.split()])
    assert message in capsys.readouterr().err
