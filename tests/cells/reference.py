"""A cell simulated event by event, with every mRNA and an explicit pool. It shares no code."""

import numba
import numpy as np

EMPTY, MOVING, PAUSED = range(3)
BATCHES = 32


@numba.njit
def _run(rates, lengths, kinds, affinity, ribosomes, k, drop_off, pause, unpause, tries, seed):
    """Each try picks a place and a number below `most`, as if all had that rate in all."""
    np.random.seed(seed)
    most = max(rates.max() + drop_off + pause, affinity.max() * ribosomes, unpause + drop_off)
    places = rates.shape[1] + 1  # the first is the entry
    state, free = np.zeros((len(kinds), places + k), np.int8), ribosomes
    made, frees = np.zeros((BATCHES + 4, len(lengths))), np.zeros(BATCHES + 4)
    for batch in range(BATCHES + 4):
        for _ in range(tries):
            frees[batch] += free / tries
            mrna, x = divmod(int(np.random.random() * len(kinds) * places), places)
            own, kind = state[mrna], kinds[mrna]
            if x and own[x] == EMPTY:
                continue
            draw = np.random.random() * most
            if x == 0:
                if draw < affinity[kind] * free and not own[1 : k + 1].any():
                    own[1], free = MOVING, free - 1
            elif (draw := draw - drop_off) < 0:
                own[x], free = EMPTY, free + 1
            elif own[x] == PAUSED:
                own[x] = MOVING if draw < unpause else PAUSED
            elif (draw := draw - pause) < 0:
                own[x] = PAUSED
            elif draw < rates[kind, x - 1] and x == lengths[kind]:
                own[x], free = EMPTY, free + 1
                made[batch, kind] += 1
            elif draw < rates[kind, x - 1] and own[x + k] == EMPTY:
                own[x], own[x + 1] = EMPTY, MOVING
    return made[4:] * len(kinds) * places * most / tries, frees[4:]


def cell(rates, copies, affinity, ribosomes, k, drop_off=0.0, pause=0.0, unpause=1.0, seed=1):
    """The mean and the error of each track's production, and then of the free ribosomes."""
    lengths = np.array([len(each) for each in rates.values()])
    table = np.array([np.pad(each, (0, lengths.max() - len(each))) for each in rates.values()])
    kinds = np.repeat(np.arange(len(rates)), [copies[name] for name in rates])
    own = np.array([affinity[name] for name in rates])
    moves = drop_off, pause, unpause
    batches = np.column_stack(_run(table, lengths, kinds, own, ribosomes, k, *moves, 10**7, seed))
    return batches.mean(axis=0), batches.std(axis=0, ddof=1) / BATCHES**0.5
