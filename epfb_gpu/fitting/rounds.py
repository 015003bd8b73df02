"""Advancing many searches together, with all their trials of a round in the same batches.

A search is a generator, which no file can hold. So a checkpoint keeps the digest of each trial
under the trial's hash, and a resumed search gets those at once, up to where it had been. To bound
that store, tracks are taken in groups, and a finished group leaves only its results.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from ..kernels.layout import OWN_PRODUCTS
from ..measurements.contacts import Contacts
from ..methods.catalog import WAVEFRONT
from ..methods.work import Job, Outcome, Setup, Subensemble
from ..running.checkpoint_format import FITTED_FILES, TRIAL_FILES
from ..running.run import Run
from ..statistics import burn_in
from ..statistics.ensembles import Arrivals
from ..statistics.settling import quickest_first, scouted
from ..system.quoting import share
from . import trials
from .trials import Digest, Search, Trial

# Sites in a group: enough to fill every worker, but within a gigabyte of digests.
_FOR_A_THREAD, _MOST_SITES = 50_000, 500_000
_USUAL_ROUNDS = 10  # of a search, for the progress bar

Begin = Callable[[int, bool], Search]  # given a track's index, and `Run.tries_quickly`


class Rounds:
    """The searches of one call, given how to `begin` that of a track, and each track's `sites`.

    If they are only a part of the call, `show` takes the place of `Progress.show_overall`.

    Attributes
    ----------
    results
        By the track's index, as far as they have been found.
    """

    def __init__(
        self,
        run: Run,
        begin: Begin,
        sites: Sequence[int],
        show: Callable[[float, str], None] | None = None,
    ) -> None:
        self._run, self._begin, self._sites = run, begin, sites
        self._show_overall = show or run.progress.show_overall
        self.results = self._recalled(FITTED_FILES)
        self._known = self._recalled(TRIAL_FILES)
        if self.results or self._known:
            run.say_resuming(f"{share(len(self.results), len(sites), 'track')} done")

    def complete(self) -> None:
        """Find the results of all tracks."""
        self._show(0)
        for group in self._groups():
            self._search(group)
            self._keep(FITTED_FILES, {index: self.results[index] for index in group})
            self._known.clear()

    def _groups(self) -> Iterator[list[int]]:
        pool = self._run.pool
        most = _MOST_SITES if pool.on_gpus else min(_FOR_A_THREAD * pool.size(), _MOST_SITES)
        group, sites = list[int](), 0
        for index in [each for each in range(len(self._sites)) if each not in self.results]:
            if group and sites + self._sites[index] > most:
                yield group
                group, sites = [], 0
            group.append(index)
            sites += self._sites[index]
        if group:
            yield group

    def _search(self, group: list[int]) -> None:
        searches = {index: self._begin(index, self._run.tries_quickly) for index in group}
        answers: dict[int, list[Digest] | None] = dict.fromkeys(group)
        rounds = 0
        while answers:
            asked: dict[int, list[int]] = {}
            wanted: dict[int, Trial] = {}
            for index, answer in answers.items():
                try:
                    own = searches[index].send(answer)  # type: ignore[arg-type]
                except StopIteration as stop:
                    self.results[index] = stop.value
                else:
                    asked[index] = [trial.key for trial in own]
                    wanted.update(zip(asked[index], own, strict=True))
            self._show(len(asked) * min(rounds / _USUAL_ROUNDS, 0.95))
            found = self._digests(wanted)
            answers = {index: [found[key] for key in keys] for index, keys in asked.items()}
            rounds += 1

    def _digests(self, wanted: dict[int, Trial]) -> dict[int, Digest]:
        known = {key: self._known.pop(key) for key in wanted.keys() & self._known.keys()}
        new = {key: trial for key, trial in wanted.items() if key not in known}
        found = self._scout(new) | self._simulate(new)
        if found:
            self._keep(TRIAL_FILES, found)
        return known | found

    def _scout(self, wanted: dict[int, Trial]) -> dict[int, Digest]:
        points = {key: point for key, (point, size) in wanted.items() if not size}
        jobs = [Job(key, point, burn_in.default_cycles(point), 0) for key, point in points.items()]
        groups = [scouted(self._run, group, title=None) for group in quickest_first(jobs)]
        return {key: trials.of_scouts(each) for found in groups for key, each in found.items()}

    def _simulate(self, wanted: dict[int, Trial]) -> dict[int, Digest]:
        subensembles = {
            key: Subensemble(Job(key, point, size.burn_in, size.cycles), 0, size.replicas)
            for key, (point, size) in wanted.items()
            if size
        }
        arrivals, found = Arrivals(), dict[int, Digest]()

        def digest() -> None:
            for group in arrivals.finished():
                found.update(zip(group.indices.tolist(), trials.of_replicas(group), strict=True))

        def take(outcome: Outcome) -> None:
            arrays, whole = outcome.arrays, subensembles[outcome.index]
            arrays["products"] = arrays["products"][:, -OWN_PRODUCTS:]  # a checkpoint may have all
            arrivals.add(whole.job, whole.count, outcome)
            if arrivals.is_full:
                digest()

        setup = Setup(WAVEFRONT, self._run.seed, controlled=True, measurements=(Contacts(),))
        setup = replace(setup, products=OWN_PRODUCTS)
        self._run.complete(setup, list(subensembles.values()), take, catch_up=digest)
        return found

    def _show(self, partly: float) -> None:
        done, total = len(self.results), len(self._sites)
        self._show_overall((done + partly) / total, share(done, total, "track"))

    def _recalled(self, files: str) -> dict[int, Digest]:
        kept = self._run.recall_digests(files)
        return {index: Digest(**arrays) for index, arrays in kept.items()}

    def _keep(self, files: str, digests: dict[int, Digest]) -> None:
        self._run.keep_digests(files, {index: each._asdict() for index, each in digests.items()})
