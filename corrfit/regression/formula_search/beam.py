"""One search: keep the best few formulas of each size, and try the neighbours of each in turn.

The effort is counted in evaluations of a formula, so that the result does not depend on the
speed of the machine.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from corrfit.regression.formula_search.complexity import measure_complexity
from corrfit.regression.formula_search.features import Observations
from corrfit.regression.formula_search.fitting import fit_formula
from corrfit.regression.formula_search.growing import Proposal, apply_proposal, propose_larger
from corrfit.regression.formula_search.parts import (
    FormulaPart,
    has_idle_part,
    identify_shape,
    list_free_constants,
    tidy_formula,
    walk_parts,
)
from corrfit.regression.formula_search.pruning import (
    drop_parts,
    drop_weak_constants,
    replace_exponentials,
    reshape_parts,
)
from corrfit.regression.formula_search.scoring import (
    rank_formulas,
    score_formula,
)
from corrfit.regression.formula_search.screening import Assessment, Screen, count_independent_rows
from corrfit.regression.formula_search.shapes import make_shapes
from corrfit.regression.formula_search.starts import list_starts

MOST_CONSTANTS = 14
_LARGEST = 14  # the last class of size that is developed
_ROWS_PER_CONSTANT = 4
_WIDTH = 6  # how many formulas of each size are developed
_LOOK_AHEAD = 3  # formulas with so many more constants than the best are still developed
_PROPOSALS = 10  # how many larger formulas are fitted for each
_SIMPLIFIED = 6
_STEPS = 25
_ATTEMPTS = 2  # how many starts one shape gets
_OVERHEAD = 5  # building and judging a formula takes as long as this many evaluations
_NUMERICAL_FAILURES = (np.linalg.LinAlgError, OverflowError)  # of a wild trial formula


class BeamSearch:
    def __init__(self, data: Observations, seed: int) -> None:
        self.data, self.screen = data, Screen(data, seed)
        self._random = np.random.default_rng(seed)
        self._shapes = make_shapes(data, self._random)
        settings = len(np.unique(data.x, axis=0))
        most = min(MOST_CONSTANTS, len(data) // _ROWS_PER_CONSTANT, settings - 2)
        self.most_constants = max(most, data.x.shape[1] + 1)
        self._found: dict[int, dict[str, Assessment]] = {}  # by size, then by shape
        self._least: dict[int, float] = {}  # the lowest sum of squares of each size
        self._attempts: Counter[str] = Counter()
        self._developed: set[str] = set()
        self._independent = float(len(data))
        self._best_size = 0
        self.evaluations = 0

    @property
    def sound(self) -> list[Assessment]:
        """The formulas found so far that have no fault."""
        return [a for level in self._found.values() for a in level.values() if a.is_sound]

    def run(self, is_finished: Callable[[int], bool]) -> None:
        """Search until nothing is left to try, or `is_finished(evaluations)`."""
        for start in list_starts(self.data):
            self._try(start)
        self._develop(is_finished)
        self._simplify_best()

    def _simplify_best(self) -> None:
        """However the search ended, try the best formulas once more without each of their parts."""
        tried: set[str] = set()
        while self.sound and len(tried) < _SIMPLIFIED:
            leaders = rank_formulas(self.sound, self.data)[:2]
            fresh = [found for found in leaders if identify_shape(found.fit.root) not in tried]
            if not fresh:
                return
            root = fresh[0].fit.root
            tried.add(identify_shape(root))
            weaker = drop_weak_constants(fresh[0], most=3, below=math.inf)
            for smaller in (*weaker, *drop_parts(root), *replace_exponentials(root, self.data)):
                self._attempts.pop(identify_shape(tidy_formula(smaller)), None)
                self._try(smaller)

    def _develop(self, is_finished: Callable[[int], bool]) -> None:
        for turn in range(10_000):
            size, is_idle = (0 if turn else 1), True  # a constant is no good first parent
            while (size := size + 1) <= self._find_largest_size():
                if (parent := self._choose_parent(size, turn)) is None:
                    continue
                is_idle = False
                with suppress(*_NUMERICAL_FAILURES):
                    for child in self._list_neighbours(parent):
                        if is_finished(self.evaluations):
                            return
                        self._try(child)
            if is_idle:
                return

    def _find_largest_size(self) -> int:
        if not (sound := self.sound):
            return self.most_constants
        best = rank_formulas(sound, self.data)[0]
        self._independent = count_independent_rows(best.held_out, self.data.clusters)
        self._best_size = _grade(best.complexity)
        largest = max(self._best_size, self.data.x.shape[1] + 1)
        return min(_LARGEST, largest + _LOOK_AHEAD)

    def _choose_parent(self, size: int, turn: int) -> Assessment | None:
        """Take turns between the closest fits, which may lead on, and the best sound formulas."""
        level = self._found.get(size, {})
        by_fit = sorted(level, key=lambda shape: level[shape].fit.sum_of_squares)
        sound = [shape for shape in by_fit[: 5 * _WIDTH] if level[shape].is_sound]
        sound.sort(key=lambda shape: score_formula(level[shape], self._independent))
        width = _WIDTH if size >= self._best_size - _LOOK_AHEAD else _WIDTH // 3
        lists = (sound[:width], by_fit[: width // 2])
        for shape in (*lists[turn % 2], *lists[1 - turn % 2]):
            if shape not in self._developed:
                self._developed.add(shape)
                return level[shape]
        return None

    def _list_neighbours(self, parent: Assessment) -> Iterator[FormulaPart]:
        root = parent.fit.root
        yield from drop_weak_constants(parent, most=3, below=math.inf)
        if parent.fit.sum_of_squares > len(self.data) * self.data.least_variance:
            self.evaluations += 8 * sum(1 for _ in walk_parts(root))
            yield from self._choose_proposals(root)
            yield from reshape_parts(root, self.data)
        yield from drop_parts(root)

    def _choose_proposals(self, root: FormulaPart) -> Iterator[FormulaPart]:
        """The most promising, with fewer of a kind that has been chosen already."""
        proposals = [p for p in propose_larger(root, self.data, self._shapes) if p.gain > 0]
        luck = np.exp(self._random.normal(0, 0.2, len(proposals)))
        seen: Counter[str] = Counter()
        ranked: list[tuple[float, Proposal]] = []
        for proposal, chance in sorted(zip(proposals, luck, strict=True), key=lambda p: -p[0].gain):
            ranked.append((proposal.gain * chance * 0.6 ** seen[proposal.move], proposal))
            seen[proposal.move] += 1
        ranked.sort(key=lambda pair: -pair[0])
        quota = _PROPOSALS if root.children else len(ranked)
        extra = 3  # one more exponent is cheap to fit, and competes only with its own size
        for _, proposal in ranked:
            is_small = proposal.move in ("power", "offset", "curvature", "exponential")
            if quota <= 0 and not (is_small and extra > 0):
                continue
            child = tidy_formula(apply_proposal(root, proposal))
            if self._is_new(child):
                extra, quota = (extra - 1, quota) if is_small and extra else (extra, quota - 1)
                yield child

    def _measure_size(self, root: FormulaPart) -> int:
        return _grade(measure_complexity(root, self.data.features))

    def _is_new(self, root: FormulaPart) -> bool:
        if not 0 < len(list_free_constants(root)) <= self.most_constants or has_idle_part(root):
            return False
        return self._attempts[identify_shape(root)] < _ATTEMPTS

    def _try(self, root: FormulaPart) -> None:
        """Fit a formula and keep it. If it is good, go on without its weakest constant."""
        root = tidy_formula(root)
        if not self._is_new(root):
            return
        shape, size = identify_shape(root), self._measure_size(root)
        self._attempts[shape] += 1
        rival = min((s for k, s in self._least.items() if k <= size), default=math.inf)
        tolerance = 0.05 / len(self.data)
        fit = fit_formula(root, self.data, steps=_STEPS, tolerance=tolerance, rival=1.2 * rival)
        self.evaluations += _OVERHEAD + (fit.evaluations if fit else 0)
        if fit is None:
            return
        if fit.sum_of_squares < 1.2 * rival and fit.evaluations > _STEPS:
            fit = fit_formula(fit.root, self.data, steps=2 * _STEPS, tolerance=tolerance) or fit
            self.evaluations += fit.evaluations
        size = self._measure_size(fit.root)
        level = self._found.setdefault(size, {})
        if shape in level and level[shape].fit.sum_of_squares <= 1.001 * fit.sum_of_squares:
            return
        if fit.sum_of_squares > 3 * rival and len(level) >= _WIDTH and root.children:
            return
        try:
            level[shape] = found = self.screen.assess(fit)
        except _NUMERICAL_FAILURES:
            return
        self.evaluations += _OVERHEAD
        if found.is_sound:
            self._least[size] = min(self._least.get(size, math.inf), fit.sum_of_squares)
        if fit.sum_of_squares < 1.3 * rival or not root.children:
            below = 2.5 * math.sqrt(len(self.data) / self._independent)
            for smaller in drop_weak_constants(found, most=1, below=below):
                self._try(smaller)


def _grade(complexity: float) -> int:
    """The class of size in which a formula competes. The classes widen as formulas grow."""
    return round(complexity if complexity < 6 else 6 + (complexity - 6) / 1.5)
