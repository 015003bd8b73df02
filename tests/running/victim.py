"""Runs that are killed: ``python -m tests.running.victim FOLDER KIND`` says what came of them.

Each attempt is a fork of this process, so that no time goes on imports. Its steps are slowed by
sleeping, so that the run outlasts several saves on a machine of any speed.
"""

import json
import multiprocessing
import random
import sys
import time
import warnings
from pathlib import Path

import epfb_gpu as epfb
from epfb_gpu.running import stepping
from epfb_gpu.running.local import LocalPool

from . import support

CALL = {"k": [1, 3], "v": [-1, 0, 1], "length": 30, "replicas": 40, "backend": "cpu"}
CALL |= {"events": 3e4, "burn_in": 1e4}
KILLS, SECONDS = 20, 16


def call(kind, **changes):
    return epfb.simulate(**CALL | changes) if kind == "simulate" else support.call(kind, **changes)


def attempt(folder, kind, threads, simulated, pace):
    count = LocalPool._count

    def slow_count(pool, events):
        count(pool, events)
        simulated.value += events
        time.sleep(pace * threads * events)

    LocalPool._count = slow_count
    stepping.STEP_SECONDS = 0  # a tick at a time
    epfb.save(call(kind, threads=threads, checkpoint=folder), folder / "result.nc")


def main(folder, kind):
    warnings.simplefilter("ignore", epfb.StationarityWarning)
    _, total = support.measured(lambda: call(kind, seed=1))  # which also loads the kernels
    fork, chance, statuses = multiprocessing.get_context("fork"), random.Random(1), []
    for number in range(KILLS + 1):
        simulated, pace = fork.RawValue("d"), (number < KILLS) * SECONDS / total
        arguments = folder, kind, chance.choice([1, 2, 3]), simulated, pace
        process = fork.Process(target=attempt, args=arguments)
        process.start()
        if number < KILLS:
            moment = chance.uniform(-0.01, 0.09) * total  # below 0: while it opens the folder
            while simulated.value < moment and process.is_alive():
                time.sleep(0.005)
            time.sleep(chance.uniform(0, 0.02))
            process.kill()
        process.join()
        statuses.append(process.exitcode)
    # The run drew its own seed, and the work to reach a precision depends on that.
    seed = int(epfb.load(folder / "result.nc").attrs["seed"])
    _, total = support.measured(lambda: call(kind, seed=seed))
    print(json.dumps({"statuses": statuses, "left": simulated.value / total}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
