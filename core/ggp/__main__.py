"""`python -m ggp` is the `ggp` command."""

import sys

from ggp._command.main import main

if __name__ == "__main__":
    sys.exit(main())
