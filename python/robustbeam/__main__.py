"""`python -m robustbeam` is the `robustbeam` command."""

import sys

from robustbeam.cli._main import main

if __name__ == "__main__":
    sys.exit(main())
