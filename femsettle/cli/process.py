"""Settings of the whole process, which the command may make and the Python API may not."""

import atexit
import ctypes
import gc
import os
import signal
import threading
import time
from contextlib import suppress

from femsettle.cli.ranks import launched_rank, launched_size

INTERRUPTED = 130
_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4


def prepare_environment(petsc_options: str | None) -> None:
    """Set what the numerical libraries read as they load."""
    # The factorisations are too small for threads to pay, and ranks would fight over the cores.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if petsc_options:
        os.environ["PETSC_OPTIONS"] = f"{os.environ.get('PETSC_OPTIONS', '')} {petsc_options}".strip()
    keep_freed_memory()
    # The libraries and the figures make some 100,000 objects each, which the collector need not search.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)


def keep_freed_memory() -> None:
    """Have glibc reuse large blocks. Each factorisation asks for its workspace anew, and taking it
    from the kernel page by page would cost a fifth of the time."""
    with suppress(AttributeError):  # another C library
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_MAX, 0)
        mallopt(_M_TRIM_THRESHOLD, 2**30)


def exit_on_interrupt() -> None:
    """End the process at Ctrl-C, even while it waits for another rank or runs compiled code.

    A KeyboardInterrupt would not reach it there, and MMG replaces any handler. So the signal is blocked
    before other threads start, and one thread waits for it. Files are replaced whole, so none is left torn.
    """
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:  # a background job
        return
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    errors = os.dup(2)  # mmgpy takes standard error for itself while it remeshes

    def watch() -> None:
        signal.sigwait({signal.SIGINT})
        try:
            if launched_rank() == 0:
                os.write(errors, b"\nfemsettle: interrupted\n")
                time.sleep(0.2 * (launched_size() > 1))  # for the launcher to pass the message on
            else:
                # The first exit makes the launcher kill the rest, so let rank 0 speak. It may be inside
                # MMG, which holds the interpreter for seconds.
                time.sleep(30)
        finally:
            os._exit(INTERRUPTED)

    threading.Thread(target=watch, name="Ctrl-C", daemon=True).start()
