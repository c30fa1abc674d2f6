"""Monte Carlo curves."""

from concurrent.futures import ThreadPoolExecutor

from ._convert import Summary, take_summary, to_arguments
from ._handle import Handle
from ._library import checked, library


def sweep(**options: object) -> Summary:
    """Runs the sweep command, and gives its JSON as a dict. Ctrl-C stops it."""
    pointer = checked(library.hl_sweep_open, to_arguments(options))
    handle = Handle("sweep", pointer, library.hl_sweep_close)

    # The thread keeps the handle alive for as long as it measures, whatever befalls the caller.
    def measure() -> Summary:
        with handle:
            checked(library.hl_sweep_measure, pointer)
            return take_summary(library.hl_sweep_summary(pointer))

    with ThreadPoolExecutor(1) as executor:
        try:
            return executor.submit(measure).result()
        finally:
            library.hl_sweep_stop(pointer)
