"""`python -m tickwalk` is the `tickwalk` program."""

import sys

from . import main

sys.exit(main())
