"""Each process of the tests keeps to one core, since a thread that waits for work takes another worker's.

The libraries read these variables as they load, which is after this file. Tests of threads ask for their own.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", LOKY_MAX_CPU_COUNT="1")
# Dozens of child processes would each compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
