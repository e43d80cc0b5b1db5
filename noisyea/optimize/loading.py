"""``load``."""

import contextlib
import os

from noisyea.results import Result, SelectionResult, restore
from noisyea.running.store import RunFile


def load(path: str | os.PathLike[str]) -> Result | SelectionResult:
    """Read the result of a run file, without the simulator, even while the run is going.

    Parameters
    ----------
    path : path
        A file written through ``store=``.

    Returns
    -------
    Result or SelectionResult
        With ``finished`` false if the run has not ended. Choices and alternatives that are not
        Python literals come back as text.

    Raises
    ------
    RunFileError
        If the file is no run file, is damaged or has a newer format.
    """
    with contextlib.closing(RunFile(path)) as file:
        record = file.result() or {}
        try:
            if not record["closed"]:  # Replications are saved more often than the result.
                record["spent"], record["failures"], _ = file.totals()
                record["nfev"] = sum(record["spent"].values())
            return restore(record, file.identity())
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise file.damaged(repr(error)) from None
