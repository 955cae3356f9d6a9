"""Run a command, and turn the way it ends into an exit status."""

import gc
import os
import sys
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import typer

from bayeswind.cli import console
from bayeswind.cli.commands import application
from bayeswind.cli.project import is_project, project_words
from bayeswind.errors import InputError

BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 2, 130, 141


def program() -> int:
    """Run `main` as a process of its own."""
    # Imports and compilers make millions of objects that live on, and searching them for garbage,
    # during the run and again at exit, would take a sixth of the demo's time.
    gc.set_threshold(200_000, 10, 100)
    status = main()
    gc.freeze()
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return 0, 2 for bad input, or 130 after Ctrl-C."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    chosen = next((word for word in words if not word.startswith("-")), None)
    command = typer.main.get_command(application(chosen))
    try:
        if words[:1] in (["assess"], ["backtest"]):
            parameters = command.commands[words[0]].params  # type: ignore[attr-defined]
            words = _spread_references(words, parameters)
            words = _with_project(words, parameters) if words[0] == "assess" else words
        with console.session():
            status = command.main(words or ["--help"], "bayeswind", standalone_mode=False)
            if status == INTERRUPTED:  # typer catches Ctrl-C, and returns this
                raise KeyboardInterrupt
            sys.stdout.flush()
    except (KeyboardInterrupt, typer.Abort):
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants; Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    except InputError as error:
        return _refuse(console.in_shell_terms(str(error)))
    except MemoryError:
        return _refuse("There is not enough memory. Ask for fewer draws, steps or sites.")
    except Exception as error:
        # Usage errors come from click or from typer's copy of it, depending on typer's version.
        if not hasattr(error, "format_message"):
            raise
        return _refuse(f"{error.format_message().rstrip('.')}. See --help.")
    return int(status or 0)


def _refuse(reason: str) -> int:
    print(f"Error: {console.one_line(reason)}", file=sys.stderr)
    return BAD_INPUT


def _valued(parameters: Sequence[Any]) -> set[str]:
    """The options whose value is the next word."""
    return {name for p in parameters if not getattr(p, "is_flag", True) for name in p.opts}


def _with_project(words: list[str], parameters: Sequence[Any]) -> list[str]:
    """Add the options of a project file, but for those that the command line gives itself."""
    names = {flag: p.name for p in parameters for flag in (*p.opts, *p.secondary_opts)}
    valued = _valued(parameters)
    own = [word for before, word in pairwise(words) if before not in valued]
    places = [word for word in own if not word.startswith("-")]
    flags = [w.partition("=")[0] if w.startswith("--") else w[:2] for w in own if w not in places]
    projects = list(filter(is_project, places))
    if not projects or {"-h", "--help"} & set(flags):
        return words
    if len(projects) > 1:
        raise InputError(f"Give one project file, not {' and '.join(projects)}.")
    overruled = {names[flag] for flag in flags if flag in names}
    overruled |= {"sites"} if len(places) > 1 else set()
    return [words[0], *project_words(Path(projects[0]), parameters, overruled), *words[1:]]


def _spread_references(words: list[str], parameters: Sequence[Any]) -> list[str]:
    """Let ``assess mast.csv --references *.nc`` name many references, not further sites.

    Until a site is named, the word after a reference is the site.
    """
    spread, listing, sited, valued = words[:1], False, False, _valued(parameters)
    for before, word in pairwise(words):
        if before in valued:
            pass
        elif word.startswith("-"):
            listing = sited and word.partition("=")[0] in ("--references", "-r")
        elif listing:
            spread.append("--references")
        else:
            sited = True
        spread.append(word)
    return spread
