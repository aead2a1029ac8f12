"""`python -m calib`, for where pip's scripts are not on the path, as is usual on Windows."""

import os
import sys

if __name__ == "__main__":
    # As with the command, a priors.py or targets.py in the current folder must not hide ours.
    sys.path[:] = [entry for entry in sys.path[:1] if entry != os.getcwd()] + sys.path[1:]
    sys.path.append(os.path.dirname(os.path.dirname(__file__)))

    from calib.cli import main

    sys.exit(main())
