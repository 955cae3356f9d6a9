"""Run a command, and turn the way it ends into an exit status."""

import gc
import os
import sys
from collections.abc import Sequence

import typer

from bayeswind.cli import console
from bayeswind.cli.commands import application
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
    words = _spread_references(list(sys.argv[1:] if arguments is None else arguments))
    chosen = next((word for word in words if not word.startswith("-")), None)
    command = typer.main.get_command(application(chosen))
    try:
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


def _spread_references(words: list[str]) -> list[str]:
    """Let ``assess mast.csv --references *.nc`` name many references, not further sites."""
    if words[:1] != ["assess"] or words[1:2] == [] or words[1].startswith("-"):
        return words
    spread, listing = [], False
    for before, word in zip(["", *words], words, strict=False):
        if word.startswith("-"):
            listing = word in ("--references", "-r")
        elif listing and before not in ("--references", "-r"):
            spread.append("--references")
        spread.append(word)
    return spread
