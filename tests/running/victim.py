"""Runs that are killed: ``python -m tests.running.victim FOLDER`` prints what became of them.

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

CALL = {"k": [1, 3], "v": [-1, 0, 1], "length": 30, "replicas": 40, "backend": "cpu"}
CALL |= {"events": 3e4, "burn_in": 1e4}
KILLS, EVENTS, SECONDS = 20, 6 * 40 * 4e4, 16


def attempt(folder, threads, simulated, slowly):
    count = LocalPool._count

    def slow_count(pool, events):
        count(pool, events)
        simulated.value += events
        time.sleep(slowly * threads * SECONDS * events / EVENTS)

    LocalPool._count = slow_count
    stepping.STEP_SECONDS = 0  # a tick at a time
    epfb.save(epfb.simulate(**CALL, threads=threads, checkpoint=folder), folder / "result.nc")


def main(folder):
    warnings.simplefilter("ignore", epfb.StationarityWarning)
    epfb.simulate(**CALL | {"events": 1, "burn_in": 0})  # load the kernels
    fork, chance, statuses = multiprocessing.get_context("fork"), random.Random(1), []
    for number in range(KILLS + 1):
        simulated = fork.RawValue("d")
        arguments = folder, chance.choice([1, 2, 3]), simulated, number < KILLS
        process = fork.Process(target=attempt, args=arguments)
        process.start()
        if number < KILLS:
            moment = chance.uniform(-0.01, 0.09) * EVENTS  # below 0: while it opens the folder
            while simulated.value < moment and process.is_alive():
                time.sleep(0.005)
            time.sleep(chance.uniform(0, 0.02))
            process.kill()
        process.join()
        statuses.append(process.exitcode)
    print(json.dumps({"statuses": statuses, "left": simulated.value / EVENTS}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
