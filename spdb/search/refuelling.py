"""The cheapest route on roads whose legs, between the start, chosen stations and the end, each fit a range.

The search runs on a graph of stations. Two are joined when the shortest way between them fits the range, at the cost of
the cheapest way, whether that fits or not: a lower bound. Only the legs of the best chain are searched as paths under a
budget. If one turns out dearer its cost is corrected and the chain is sought again, so a chain that stands is optimal.
This is LazySP, from "A Unifying Formalism for Shortest Path Problems with Expensive Edge Evaluations via Lazy
Best-First Search over Paths with Edge Selectors" (Dellin and Srinivasa).

Stations are let in as "Constrained Shortest Path Computation" (Terrovitis, Bakiras, Papadias and Mouratidis) lets in
points: by the cost of going by way of them, until every one left out costs more than the best route.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np

from spdb.graph.arrays import BACKWARD, FORWARD, INF, Costs, Indices
from spdb.graph.paths import Paths
from spdb.graph.sites import Sites
from spdb.graph.watch import Watch
from spdb.search.budgets import BudgetQuestion
from spdb.search.chains import cheapest_chain, join_legs
from spdb.search.roads import Roads
from spdb.search.site_costs import SiteCosts
from spdb.search.solver import Question, Solver

_NO_LIMIT = INF - 1
_FIRST_STATIONS = 32
_STATIONS_BEFORE_DOUBT = 128  # when so many give no route, it is checked that there is one
_WORK_TO_EXPLAIN = 100_000  # stations times rounds, spent on the least range once the given one has failed
_STATIONS_BEFORE_LANDMARKS = 300
_KEPT_LEGS = 1 << 26


class RangeQuestion(Question):
    """Its answer comes with `stops`, as numbers of stations, and `legs`. With none, `least_range` is a lower bound."""

    def __init__(self, sources: Sites, targets: Sites, stations: Sites, max_range: int) -> None:
        super().__init__(sources, targets)
        self.stations = stations
        self.max_range = max_range
        self.stops: list[int] = []
        self.legs: list[Paths] = []
        self.least_range = 0
        self.counts = {"settled": 0, "stations_considered": 0, "legs_searched": 0}

    def work(self) -> dict[str, int]:
        return dict(self.counts)


class Refuelling(Solver):
    def __init__(self, cost: Roads, use: Roads, solve_legs: Callable[[list[Question], Watch], None]) -> None:
        """`solve_legs` answers BudgetQuestions that minimize the first metric and limit the second."""
        self.cost_from, self.cost_to = SiteCosts(*cost, FORWARD), SiteCosts(*cost, BACKWARD)
        self.use_from, self.use_to = SiteCosts(*use, FORWARD), SiteCosts(*use, BACKWARD)
        self.is_one_metric = cost.graph is use.graph
        self.has_turns = cost.graph.has_copies
        self.work_to_explain = 0 if use.hierarchy is None else _WORK_TO_EXPLAIN
        self.solve_legs = solve_legs

    def solve_in_python(self, question: Question, watch: Watch) -> None:
        assert isinstance(question, RangeQuestion)
        _Search(self, question, watch).run()


class _Search:
    """Stops are the stations, then the start and the goal. Sites are the stations, then the sources and the targets."""

    def __init__(self, solver: Refuelling, question: RangeQuestion, watch: Watch) -> None:
        self.solver, self.question, self.watch = solver, question, watch
        parts = [sites.records() for sites in (question.stations, question.sources, question.targets)]
        self.records = np.concatenate(parts)
        self.sites = Sites.of_records(self.records)
        ends = np.cumsum([len(part) for part in parts])
        self.stations, self.sources, self.targets = np.split(np.arange(ends[-1], dtype=np.int32), ends[:-1])
        self.start, self.goal = len(self.stations), len(self.stations) + 1
        self.searched: dict[int, dict[int, Paths]] = {}  # legs, by their first and their last stop
        self.rows: dict[int, tuple[Indices, Costs]] = {}
        self.considered = self.stations[:0]

    def run(self) -> None:
        question = self.question
        to_go = self._bounds(self.solver.cost_to, self.targets)
        by_way_of = to_go + self._bounds(self.solver.cost_from, self.sources)
        order = np.argsort(by_way_of)[: np.count_nonzero(by_way_of < INF)].astype(np.int32)
        by_way_of, to_go = by_way_of[order], np.append(to_go, [0, 0])
        count, best, chain, is_checked = _FIRST_STATIONS, _NO_LIMIT, None, False
        while True:
            self.considered, self.rows = np.sort(order[:count]), {}
            question.counts["stations_considered"] = len(self.considered)
            best, chain = self._best_chain(to_go, best) or (best, chain)
            # Stations that can only tie are wanted too: they may save a stop.
            wanted = int(np.searchsorted(by_way_of, best, "left" if chain == [self.start, self.goal] else "right"))
            if chain is None and not is_checked and count >= min(wanted, _STATIONS_BEFORE_DOUBT):
                question.least_range, is_checked = self._least_range(order), True
                if question.least_range > question.max_range:
                    return
            if wanted <= count:
                break
            count = min(wanted, 3 * count)
        if chain is not None:
            question.stops = chain[1:-1]
            question.legs = [self.searched[a][b] for a, b in pairwise(chain)]
            join_legs(question.legs, question.answer)

    def _bounds(self, costs: SiteCosts, ends: Indices) -> Costs:
        """Between the ends and each station, with unlimited range. A stop on the way may get round a banned turn."""
        bounds = costs.measure(self.sites, ends, None, self.stations, _NO_LIMIT, self.watch)
        changed = self.stations[bounds < INF] if self.solver.has_turns else self.stations[:0]
        while len(changed):
            lower = costs.measure(self.sites, changed, bounds[changed], self.stations, _NO_LIMIT, self.watch)
            changed, bounds = self.stations[lower < bounds], np.minimum(lower, bounds)
        return bounds

    def _best_chain(self, to_go: Costs, limit: int) -> tuple[int, list[int]] | None:
        while found := cheapest_chain(to_go, self.start, self.goal, limit, self._legs_from, self.watch):
            chain = found[1]
            if all(self._costs_as_thought(a, b) for a, b in pairwise(chain)):
                return found
        return None

    def _legs_from(self, stop: int) -> tuple[Indices, Costs]:
        """The stops within range, in order, and what is known of the cost to each."""
        if stop in self.rows:
            return self.rows[stop]
        solver, origins = self.solver, self._sites_of(stop)
        sites = np.concatenate([self._maybe_in_range(stop), self.targets])
        costs = solver.use_from.measure(self.sites, origins, None, sites, self.question.max_range, self.watch)
        sites, costs = sites[costs < INF], costs[costs < INF]
        if not solver.is_one_metric:
            costs = solver.cost_from.measure(self.sites, origins, None, sites, _NO_LIMIT, self.watch)
        if (count := int(np.searchsorted(sites, self.start))) < len(sites):
            sites[count], costs[count] = self.goal, costs[count:].min()
            sites, costs = sites[: count + 1], costs[: count + 1]
        for head, leg in self.searched.get(stop, {}).items():
            costs[sites == head] = _cost(leg)
        if len(self.rows) * len(self.considered) < _KEPT_LEGS:
            self.rows[stop] = sites, costs
        return sites, costs

    def _maybe_in_range(self, stop: int) -> Indices:
        """With the two ends as landmarks, the triangle inequality rules out most of many stations."""
        stations = self.considered
        if stop != self.start and len(stations) > _STATIONS_BEFORE_LANDMARKS:
            for potential in self._potentials:
                stations = stations[potential[stations] - potential[stop] <= self.question.max_range]
        return stations

    @cached_property
    def _potentials(self) -> list[Costs]:
        """No leg raises one of these by more than the range that it uses."""
        sides = (1, self.solver.use_from), (-1, self.solver.use_to)
        return [sign * self._bounds(uses, ends) for sign, uses in sides for ends in (self.sources, self.targets)]

    def _costs_as_thought(self, tail: int, head: int) -> bool:
        if head in self.searched.setdefault(tail, {}):
            return True
        heads, costs = self._legs_from(tail)
        ends = (Sites.of_records(self.records[self._sites_of(stop)]) for stop in (tail, head))
        leg = BudgetQuestion(next(ends), next(ends), [self.question.max_range])
        self.solver.solve_legs([leg], self.watch)
        self.question.counts["settled"] += leg.work()["settled"]
        self.question.counts["legs_searched"] += 1
        self.searched[tail][head], at = leg.answer, np.searchsorted(heads, head)
        thought, costs[at] = costs[at], _cost(leg.answer)
        return bool(thought == costs[at])

    def _sites_of(self, stop: int) -> Indices:
        return self.sources if stop == self.start else self.targets if stop == self.goal else self.stations[[stop]]

    def _least_range(self, stations: Indices) -> int:
        """The question's range if that reaches a target. If not, it is raised until it does or time runs out."""
        needed, work = self.question.max_range, 0
        waiting, frontier = np.concatenate([stations, self.targets]), self.sources
        gaps = np.full(len(waiting), INF)
        while len(self.targets) and work <= self.solver.work_to_explain:
            gaps = np.minimum(
                gaps, self.solver.use_from.measure(self.sites, frontier, None, waiting, _NO_LIMIT, self.watch)
            )
            needed = max(needed, int(gaps.min()))
            frontier, waiting, gaps = waiting[gaps <= needed], waiting[gaps > needed], gaps[gaps > needed]
            if frontier.max() >= self.start:
                return needed
            work += len(waiting) if needed > self.question.max_range else 0
        return needed if len(self.targets) else INF


def _cost(leg: Paths) -> int:
    return leg.cost(0) if len(leg) else INF
