"""The `rcesc` command's arguments. Each subcommand is the `run` of the module of its name."""

from __future__ import annotations

import argparse
import importlib
import os
import signal
import sys
from typing import Any

from rcesc_ros import __version__

_EXAMPLES = "1, 2, 3, solar, brake, fibre, fibre4, shaded, beamline, coupling, servo or payload"


def main(arguments: list[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.command is None:
        parser.print_help()
        return 2
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        code = _run(options.command, options)
        return _run("connect", options) if getattr(options, "connect", False) and not code else code
    except ValueError as error:
        print(f"rcesc {options.command}: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        sys.stdout = None
        return 1
    except KeyboardInterrupt:
        print("\ninterrupted", file=sys.stderr)
        return 130


def _run(module: str, options: argparse.Namespace) -> int:
    return int(importlib.import_module(f"rcesc_ros.cli.{module}").run(options))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rcesc", description="Try, check and review extremum seeking runs."
    )
    parser.add_argument("--version", action="version", version=f"rcesc_ros {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def add(name: str, purpose: str, example: str) -> Any:
        description = f"{purpose[0].upper()}{purpose[1:]}."
        epilog = f"Example: rcesc {name} {example}"
        return commands.add_parser(name, help=purpose, description=description, epilog=epilog)

    demo = add("demo", "run an example through the two real ROS nodes", "solar")
    demo.add_argument("example", nargs="?", default="1", help=f"{_EXAMPLES} (default: 1)")
    _add_run_options(demo, "rcesc, esc and rcesc_auto for example 1, else rcesc_auto")
    demo.add_argument(
        "-o",
        "--output",
        default="rcesc_demo",
        metavar="FOLDER",
        help="where the logs and the figure go (default: rcesc_demo)",
    )

    simulate = add("simulate", "run the loop offline, without ROS", "2 --method rcesc esc")
    simulate.add_argument(
        "sources",
        nargs="+",
        metavar="FILE_OR_EXAMPLE",
        help=f"a parameter file, or a shipped example: {_EXAMPLES}",
    )
    _add_run_options(simulate, "the file's")
    simulate.add_argument(
        "--plant",
        metavar="MODULE:FUNCTION",
        help="your own cost function, or a shipped plant's name, in place of plant.model",
    )
    simulate.add_argument("--log", metavar="CSV", help="keep the run log; never overwrites")
    _add_node_option(simulate)
    _add_figure_options(simulate, "simulation.png")

    run = add("run", "run a rig's file; instruments need no ROS", "bench.yaml")
    run.add_argument("file", metavar="FILE", help="a ROS parameter file")
    _add_parameter_option(run, "log_file:=run.csv")
    _add_node_option(run)

    report = add("report", "summarise run logs, and draw them in one figure", "run.csv -o run.pdf")
    report.add_argument("logs", nargs="+", metavar="LOG", help="a CSV file that log_file wrote")
    report.add_argument(
        "--follow", action="store_true", help="keep the figure up to date as the logs grow"
    )
    _add_figure_options(report, "the first log's name with .png")

    check = add("check", "validate parameter files; with ROS, their messages too", "my_rig.yaml")
    check.add_argument("files", nargs="+", metavar="FILE", help="a ROS parameter file")
    check.add_argument(
        "--connect",
        action="store_true",
        help="also send each instrument's queries once, and show the replies; sets nothing",
    )
    _add_node_option(check)

    add("parameters", "print every parameter with its default and meaning", "| less")
    return parser


def _add_run_options(parser: Any, default_methods: str) -> None:
    parser.add_argument(
        "--method",
        nargs="+",
        action="extend",
        help=f"any of rcesc, esc and rcesc_auto, to compare (default: {default_methods})",
    )
    parser.add_argument("--duration", metavar="SECONDS", help="simulated time to run for")
    _add_parameter_option(parser, "plant.noise:=0.01")


def _add_parameter_option(parser: Any, example: str) -> None:
    parser.add_argument(
        "-p",
        "--param",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help=f"set a parameter, such as {example}; may be repeated",
    )


def _add_node_option(parser: Any) -> None:
    parser.add_argument(
        "--node",
        metavar="FULL_NAME",
        help="read the file as this controller would, such as /left/rcesc_controller",
    )


def _add_figure_options(parser: Any, default: str) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "-o", "--output", metavar="FIGURE", help=f"a .png, .pdf or .svg file (default: {default})"
    )
    group.add_argument("--no-figure", action="store_true", help="only print the result")
