"""`python -m bayeswind`."""

import sys

from bayeswind.cli import main

if __name__ == "__main__":
    sys.exit(main())
