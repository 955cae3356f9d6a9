"""The command line. Each command imports its work when it runs, so that help is instant."""

from bayeswind.cli.run import main, program

__all__ = ["main", "program"]
