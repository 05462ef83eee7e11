"""Compare two versions of rcesc_auto on the same seeds, with an interval for each difference.

A version is a commit, or `.` for the working tree. Add `:NAME=VALUE;...` to change constants of
the search, as in `.:FIRST_STEP=0.05`. Both versions are played by the working tree's benchmark.
"""

from __future__ import annotations

import argparse
import hashlib
import io
import json
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.seeking.markdown import table
from benchmarks.seeking.players import OURS
from benchmarks.seeking.trials.trial import Scores

_ROOT = Path(__file__).resolve().parents[2]
_RESAMPLES = 2000
#: The runs of each case, as pairs of the two versions' scores.
Pairs = dict[str, list[tuple[Scores, Scores]]]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.seeking.compare",
        description=__doc__,
        epilog="Any other option, such as --groups or --first-seed, goes to benchmarks.seeking.",
    )
    parser.add_argument("versions", nargs=2, metavar="VERSION")
    parser.add_argument("--cache", type=Path, metavar="FOLDER", help="keep the scores there")
    parser.add_argument("--each", action="store_true", help="also give a row for each case")
    options, others = parser.parse_known_args(arguments)
    try:
        first, second = (_scores(version, others, options.cache) for version in options.versions)
    except (subprocess.CalledProcessError, ValueError) as error:
        sys.exit(str(error))
    for group, cases in first.items():
        pairs = {
            case: list(zip(runs[OURS], second[group][case][OURS])) for case, runs in cases.items()
        }
        rows = [["All", *row] for row in differences(pairs)]
        if options.each:
            rows += [[case, *row] for case in pairs for row in differences({case: pairs[case]})]
        header = ["Case", "Score", *options.versions, "Change", "95 % interval", "Clear"]
        print(f"## {group}\n\n{table(header, rows)}\n")


def differences(pairs: Pairs) -> list[list[str]]:
    """Return a row for each score. Runs are resampled within each case, and in pairs.

    A score that is always positive, such as a count of samples, is compared by the ratio of its
    geometric means. Any other is compared by the difference of its means.
    """
    rows, random = [], np.random.default_rng(0)
    for name in dict.fromkeys(name for runs in pairs.values() for name in runs[0][0]):
        cases = [
            np.array([(one[name], other[name]) for one, other in runs])
            for runs in pairs.values()
            if isinstance(runs[0][0].get(name), int | float)
        ]
        if not cases:
            continue
        by_ratio = all(case.dtype != bool and (case > 0).all() for case in cases)
        cases = [np.log(case) if by_ratio else case.astype(float) for case in cases]
        means = np.concatenate(cases).mean(axis=0)
        resampled = sum(
            random.choice(case[:, 1] - case[:, 0], (_RESAMPLES, len(case))).sum(axis=1)
            for case in cases
        ) / sum(map(len, cases))
        low, high = np.percentile(resampled, [2.5, 97.5])
        figures = np.array([*means, means[1] - means[0], low, high])
        texts = [f"{figure:.3g}" for figure in (np.exp(figures) if by_ratio else figures)]
        change = f"times {texts[2]}" if by_ratio else f"{figures[2]:+.3g}"
        is_clear = low > 0 or high < 0
        rows.append([name, *texts[:2], change, " to ".join(texts[3:]), "yes" * bool(is_clear)])
    return rows


def _scores(version: str, options: list[str], cache: Path | None) -> dict[str, dict]:
    """Play `version` in a folder of its own, so that the working tree may change meanwhile."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _copy_package(version, folder)
        shutil.copytree(_ROOT / "benchmarks", folder / "benchmarks")
        if cache:
            sources = b"".join(map(Path.read_bytes, sorted(folder.glob("rcesc_ros/**/*.py"))))
            own = cache.resolve() / hashlib.sha256(sources).hexdigest()[:16]
            options = [*options, "--cache", str(own), "--cache-ours"]
        command = [sys.executable, "-m", "benchmarks.seeking", "--methods", OURS, *options]
        subprocess.run([*command, "--json", "scores.json"], cwd=folder, check=True)
        return json.loads((folder / "scores.json").read_text())


def _copy_package(version: str, folder: Path) -> None:
    commit, _, changes = version.partition(":")
    if commit == ".":
        shutil.copytree(_ROOT / "rcesc_ros", folder / "rcesc_ros")
    else:
        archive = subprocess.check_output(["git", "archive", commit, "rcesc_ros"], cwd=_ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder)
    for change in filter(None, changes.split(";")):
        name, _, value = change.partition("=")
        line, count = re.compile(rf"^{re.escape(name)} = .*", re.MULTILINE), 0
        for path in folder.glob("rcesc_ros/**/*.py"):
            text, found = line.subn(f"{name} = {value}", path.read_text("utf-8"))
            path.write_text(text, "utf-8")
            count += found
        if count != 1:
            raise ValueError(f"{commit} has {count} constants named {name}, and not one")


if __name__ == "__main__":
    main()
