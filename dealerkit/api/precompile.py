"""The public function `precompile`, which compiles the solvers' kernels ahead of their use."""

from pathlib import Path

from mechanism.warm_up import warm_up_on_all_cores
from solvers.runtime.jit.cache import cache_root


def precompile() -> Path | None:
    """Compile all of the solvers' kernels now, as for an image or a cluster, so that no later solve waits for one.

    Returns
    -------
    Path or None
        The folder that keeps them for later runs, or None if there is no writable one.

    Examples
    --------
    >>> dealerkit.precompile().is_dir()
    True
    """
    warm_up_on_all_cores()
    return cache_root()
