"""`python -m verification`."""

import sys

from verification.command import main

sys.exit(main())
