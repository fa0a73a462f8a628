"""The cores are the simulators'. One thread also makes the sums, and so a study, reproducible."""

from functools import partial

import scipy.linalg  # noqa: F401  (the controller sees only the libraries that are loaded)
from threadpoolctl import ThreadpoolController

one_thread = partial(ThreadpoolController().limit, limits=1)
