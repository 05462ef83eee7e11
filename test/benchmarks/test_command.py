"""The seeking benchmark's command."""

import json
import re

import pytest

from benchmarks.seeking.__main__ import main


def test_it_rewrites_only_the_tables(tmp_path, capsys):
    def page(basic, hard):
        marks = "<!-- {0}: begin -->\n{1}\n<!-- {0}: end -->\n"
        return f"before\n{marks.format('basic', basic)}between\n{marks.format('hard', hard)}after"

    (tmp_path / "benchmark.md").write_text(page("stale", "stale"))
    part = "--methods rcesc_auto spsa --cases fibre-2 cone --seeds 1"
    main([*part.split(), "--docs", str(tmp_path)])
    _, basic, hard = map(str.strip, re.split(r"## \w+", capsys.readouterr().out))
    assert basic.startswith("| Case | `rcesc_auto` | SPSA |") and "| cone |" in hard
    assert (tmp_path / "benchmark.md").read_text() == page(basic, hard)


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
