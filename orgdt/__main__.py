"""`python -m orgdt` is the `orgdt` command."""

import sys

from orgdt.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
