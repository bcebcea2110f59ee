"""`python -m orgdt` is the `orgdt` command."""

import os
import sys

if __name__ == "__main__":
    # Python puts the current folder first on the path, where a user's random.py would stand in for the library's.
    if sys.path[0] == os.getcwd() != os.path.dirname(os.path.dirname(__file__)):
        del sys.path[0]
    from orgdt.cli.main import main

    sys.exit(main())
