"""`python -m mortality`."""

import os
import sys

if __name__ == "__main__":
    # `-m` puts the working folder first, where a user's `numpy.py` would hide numpy.
    if not sys.flags.safe_path and sys.path[0] == os.getcwd():
        del sys.path[0]

    from mortality.cli import main

    main(prog_name="mortality")
