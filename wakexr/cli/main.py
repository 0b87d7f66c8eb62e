"""The command line. Numerical libraries load only when a command runs."""

import argparse
import gc
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from wakexr import __version__
from wakexr.cli import options, weather_commands
from wakexr.cli.study_file import read_study
from wakexr.core.errors import InputError, NoKernels, WakexrWarning


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings():
            _show_warnings_plainly()
            return args.handler(args) or 0
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except OSError as error:
        print(f"Stopped: {error}{_notes(error)}", file=sys.stderr)
        return 1
    except MemoryError:
        print("Stopped: out of memory. Take fewer turbines, farms or groups.", file=sys.stderr)
        return 1
    except NoKernels as error:
        print(error, file=sys.stderr)
        return 1
    except KeyboardInterrupt as error:
        print(f"Interrupted.{_notes(error)}", file=sys.stderr)
        return 130


def _notes(error: BaseException) -> str:
    return "".join(f"\n{note}" for note in getattr(error, "__notes__", []))


def _show_warnings_plainly() -> None:
    """Our own warnings are printed once each, without a file and line."""
    show, seen = warnings.showwarning, set()

    def plainly(message: Any, category: type[Warning], *rest: Any, **more: Any) -> None:
        if not issubclass(category, WakexrWarning):
            show(message, category, *rest, **more)
        elif str(message) not in seen:
            seen.add(str(message))
            print(f"Warning: {message}", file=sys.stderr)

    warnings.showwarning = plainly


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="wakexr",
        description="Wind-farm wakes and energy losses for every hour of a reanalysis.",
    )
    parser.add_argument("--version", action="version", version=f"wakexr {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    run = commands.add_parser(
        "run",
        help="weather and turbines in; wake maps, energy losses and a report out",
        usage="%(prog)s --turbines FILE --curves PATH --weather PATH... --out DIR [options]\n"
        "       %(prog)s STUDY.toml [options]",
        description="Writes climatology.nc, energy.nc, losses.csv, map.png, report.html and "
        "study.toml. --project adds report.xlsx and assessment.nc, and --impact report.xlsx and "
        "impact.nc. If it is stopped, the same command resumes it.",
        allow_abbrev=False,
    )
    run.add_argument("study", nargs="?", type=Path, help="a study file; flags override it")
    run.add_argument("--restart", action="store_true", help="discard an unfinished run's progress")
    for title, group in options.GROUPS.items():
        options.add_options(run, title, group)
    run.set_defaults(handler=_run)

    optimise = commands.add_parser(
        "optimise",
        aliases=["optimize"],
        help="move a farm's turbines within its lease, among fixed neighbours",
        usage="%(prog)s --turbines FILE --curves PATH --weather PATH... --boundary FILE "
        "--spacing LENGTH --out DIR [options]",
        description="Writes turbines.csv and turbines.nc, which wakexr run reads, and layout.png. "
        "Ctrl-C ends the search, and keeps the best layout so far. So does SIGTERM, after which, "
        "as after a kill, the same command resumes the search.",
        allow_abbrev=False,
    )
    optimise.add_argument(
        "--restart", action="store_true", help="discard an unfinished search's progress"
    )
    for title, group in options.OPTIMISE.items():
        options.add_options(optimise, title, group)
    optimise.set_defaults(handler=_optimise)

    demo = commands.add_parser("demo", help="run a synthetic year and layout, with no download")
    demo.add_argument("--out", default="wakexr-demo", metavar="DIR", help="default: %(default)s")
    demo.set_defaults(handler=_demo)

    weather_commands.add_parsers(commands)
    return parser


def _run(args: argparse.Namespace) -> None:
    typed = options.given(args)
    study = read_study(args.study) if args.study else {}
    if typed.keys() & {"workers", "scheduler"}:
        study = {name: v for name, v in study.items() if name not in ("workers", "scheduler")}
    for name, value in typed.items():
        study[name] = study.get(name, {}) | value if isinstance(value, dict) else value
    if absent := [name for name in ("turbines", "weather", "out") if name not in study]:
        raise InputError(
            f"wakexr run needs {', '.join(map(options.flag, absent))}, as flags or in a study "
            "file. To try it without data, use: wakexr demo"
        )
    from wakexr.cli.run_command import run_study

    # Or the libraries' own objects, and a long table's rows, are searched for garbage many times.
    thresholds = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(50_000)
    try:
        run_study(study, restart=args.restart)
    finally:
        gc.set_threshold(*thresholds)
        gc.unfreeze()


def _optimise(args: argparse.Namespace) -> int:
    known = {name: option for group in options.OPTIMISE.values() for name, option in group.items()}
    study = options.given(args, known)
    if absent := [
        n for n in ("turbines", "weather", "boundary", "spacing", "out") if n not in study
    ]:
        raise InputError(f"wakexr optimise needs {', '.join(map(options.flag, absent))}.")
    from wakexr.cli.optimise_command import optimise

    return optimise(study, restart=args.restart)


def _demo(args: argparse.Namespace) -> None:
    from wakexr.cli.demo import run_demo

    run_demo(Path(args.out).expanduser())
