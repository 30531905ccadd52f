"""Run by test_kill.py: solves in child processes that are killed, until one gets to the end.

Prints how each child ended. Forking spares each of them the imports.
"""

import itertools
import os
import random
import signal
import sys
import threading

import ggp
from ggp._parallel import executors
from ggp._search import tree_search
from long_searches import assert_proved, assert_sound, spread


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def die_in_save(rng):
    """At a random line of a random save: before, while or after the data are written and renamed."""
    lines = itertools.count(-rng.randrange(150))

    def trace(frame, event, _):
        if frame.f_code.co_name != "write" or "file_format" not in frame.f_code.co_filename:
            return None
        if event == "line" and next(lines) == 0:
            die()
        return trace

    sys.settrace(trace)


def main(path, threads, seed):
    tree_search.SLICE, executors.THREADS_AFTER, executors.THREAD_SLICE = 1e6, 0.0, 0.002
    rng = random.Random(seed)
    ggp.solve(spread(3))
    for attempt in itertools.count():
        own = random.Random(rng.random())
        if not (child := os.fork()):
            if attempt % 2:
                timer = threading.Timer(own.uniform(0, 0.004 * 1.2**attempt), die)
                timer.daemon = True
                timer.start()
            elif attempt < 20:
                die_in_save(own)
            options = {"checkpoint": path, "checkpoint_interval": 0, "threads": threads}
            assert_proved(ggp.solve(spread(), callback=assert_sound, **options))
            os._exit(0)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        print(code, flush=True)
        if code != -signal.SIGKILL:
            return


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
