"""`rcesc check --connect`: each instrument's replies, beside what is read from them."""

from __future__ import annotations

from argparse import Namespace

from rcesc_ros.cli.options import controllers
from rcesc_ros.files.parameter_file import ParameterFile
from rcesc_ros.files.text import printable
from rcesc_ros.instruments.probe import Answer, probe
from rcesc_ros.instruments.settings import driver_settings


def run(options: Namespace) -> int:
    code = 0
    for file in map(ParameterFile, options.files):
        benches = [driver_settings(file.values_for(node)) for node in controllers(options, file)]
        if not any(benches):
            print(printable(f"note: {file.path}: names no instrument to connect to"))
        for bench in filter(None, benches):
            for instrument, answers in probe(bench):
                unsent = "; setup was not sent" * bool(instrument.setup)
                print(printable(f"{instrument.name} at {instrument.resource}{unsent}"))
                print("\n".join(map(printable, _table(answers))), flush=True)
                code = max(code, int(not all(answer.is_fine for answer in answers)))
    return code


def _table(answers: list[Answer]) -> list[str]:
    rows = [
        (key, query, "" if reply is None else f"{reply!r:.60}", "error: " * (not is_fine) + meaning)
        for key, query, reply, meaning, is_fine in answers
    ]
    widths = [max(map(len, column)) for column in zip(*rows)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
