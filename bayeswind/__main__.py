"""`python -m bayeswind`."""

import sys

from bayeswind.cli import program

if __name__ == "__main__":
    sys.exit(program())
