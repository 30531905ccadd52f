"""Runs seeds in other processes, and replaces one that dies or hangs."""

import multiprocessing
import time
from multiprocessing.connection import wait


def serve(pipe, work):
    while True:
        pipe.send(work(pipe.recv()))


class Worker:
    def __init__(self, work):
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=serve, args=(theirs, work), daemon=True)
        self.process.start()
        theirs.close()

    def begin(self, seed):
        self.seed, self.began = seed, time.monotonic()
        self.pipe.send(seed)

    def stop(self):
        self.process.kill()
        self.process.join()
        self.pipe.close()

    def lost(self, kind):
        self.stop()
        return {"seed": self.seed, "status": kind, "faults": {kind: f"exit code {self.process.exitcode}"}}


def records(work, seeds, jobs, patience=60):
    """Yields work(seed) for each seed as it ends, or a fault if it has not after `patience` seconds."""
    waiting, busy, idle = list(reversed(seeds)), [], []
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                busy.append(idle.pop() if idle else Worker(work))
                busy[-1].begin(waiting.pop())
            ready = wait([worker.pipe for worker in busy], timeout=0.1)
            for worker in [w for w in busy if w.pipe in ready or time.monotonic() > w.began + patience]:
                busy.remove(worker)
                try:
                    record = worker.pipe.recv() if worker.pipe in ready else worker.lost("hang")
                except (EOFError, ConnectionError):
                    record = worker.lost("crash")
                if not worker.pipe.closed:
                    idle.append(worker)
                yield record
    finally:
        for worker in busy + idle:
            worker.stop()
