"""Declare a table's derived quantities, computing the aggregates in them on the way."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

from corrfit.arrays import Mask
from corrfit.errors import CorrfitError, located
from corrfit.expressions.dimensions.checking import lookalike
from corrfit.expressions.parsing.nodes import Apply, Name, Node, names, rewrite, walk
from corrfit.expressions.parsing.parser import parse
from corrfit.expressions.printing.text import to_text
from corrfit.study.data.aggregates import AGGREGATES, RunBorders, compute_aggregate
from corrfit.study.data.clock_times import convert_clock_times
from corrfit.study.data.declarations import declare_derived
from corrfit.study.data.rows import Rows
from corrfit.study.data.systematic import rename_columns
from corrfit.study.spec.data_keys import DerivedSpec
from corrfit.study.spec.places import TablePlaces


@dataclass(frozen=True)
class Formulas:
    """The derived quantities of one table, which can be declared at any stage of its rows."""

    derived: Mapping[str, DerivedSpec]
    places: TablePlaces
    borders: RunBorders
    taken: Collection[str] = ()  # the names of saved correlations, which come before aggregates

    def list_aggregates(self, texts: Iterable[str]) -> list[Apply]:
        """The calls of aggregates in these formulas, and in the derived quantities they use."""
        nodes = [Name(text) if text in self.derived else _try_parse(text) for text in texts]
        nodes += [_try_parse(self.derived[name].expression) for name in self._list_needed(nodes)]
        return [
            n for node in nodes for n in walk(node) if isinstance(n, Apply) and self._is_call(n)
        ]

    def declare_all(self, rows: Rows) -> Rows:
        if self.list_aggregates(self.derived):
            return self._declare_in_order(rows, self._list_needed(map(Name, self.derived)))
        space = rows.space.copy()
        declare_derived(space, self.derived, self.places)
        return replace(rows, space=space)

    def declare_needed(self, rows: Rows, texts: Iterable[str]) -> Rows:
        """Declare those derived quantities that these formulas use, and that the rows lack."""
        needed = self._list_needed(Name(t) if t in self.derived else _try_parse(t) for t in texts)
        return self._declare_in_order(rows, [n for n in needed if n not in rows.space.variables])

    def match_rows(self, rows: Rows, condition: str) -> Mask:
        """Which rows meet a condition, which may use derived quantities and aggregates."""
        rows = self.declare_needed(rows, [condition])
        rows, node = self._replace_aggregates(rows, written := _try_parse(condition))
        condition = condition if node == written else to_text(node)
        matches: Mask = rows.evaluate(rows.space.condition(condition)) == 1
        return matches

    def _is_call(self, node: Node) -> bool:
        return isinstance(node, Apply) and node.op in AGGREGATES and node.op not in self.taken

    def _list_needed(self, nodes: Iterable[Node]) -> list[str]:
        """The derived quantities behind the nodes, each after those that it uses."""
        spellings = {lookalike(name): name for name in self.derived}
        order: dict[str, None] = {}
        seen: set[str] = set()
        stack = [(name, False) for name in reversed(names(*nodes))]
        while stack:
            word, is_ready = stack.pop()
            name = spellings.get(lookalike(word))
            if name and is_ready:
                order[name] = None
            elif name and name not in seen:
                seen.add(name)
                used = names(_try_parse(self.derived[name].expression))
                stack += [(name, True), *((other, False) for other in reversed(used))]
        return list(order)

    def _declare_in_order(self, rows: Rows, order: list[str]) -> Rows:
        for position, name in enumerate(order):
            spec, later = self.derived[name], order[position:]
            node = _try_parse(spec.expression)
            if not set(names(node)).isdisjoint(set(later) - set(rows.space.variables)):
                # There is a cycle, which this words.
                declare_derived(rows.space.copy(), {n: self.derived[n] for n in later}, self.places)
            is_bare = self._is_call(node)
            if any(map(self._is_call, walk(node))):
                with located(self.places.variable("derived", name)):
                    rows, node = self._replace_aggregates(rows, node)
                spec = spec.model_copy(update={"expression": to_text(node)})
            rows = replace(rows, space=rows.space.copy())
            declare_derived(rows.space, {name: spec}, self.places)
            # A declared unit may need a conversion, such as from gauge to absolute pressure.
            if is_bare and isinstance(node, Name) and rows.space.variables[name].node == node:
                rows = _rename_column(rows, node.id, name)
        return rows

    def _replace_aggregates(self, rows: Rows, formula: Node) -> tuple[Rows, Node]:
        """Compute each aggregate as a column, such as `mean_F`, and put its name in the formula."""
        known: dict[Node, Name] = {}

        def compute(node: Node) -> Node:
            nonlocal rows
            if not (isinstance(node, Apply) and self._is_call(node)):
                return node
            if node not in known:
                stem = name = "_".join([node.op, *names(*node.args[:1])[:1]])
                count = 1
                while name in rows.space.variables or name in self.derived:
                    count += 1
                    name = f"{stem}_{count}"
                by = [] if "by" in node.keywords else self.borders.runs
                rows = compute_aggregate(self.declare_needed(rows, by), node, name, self.borders)
                known[node] = Name(name)
            return known[node]

        formula = rewrite(convert_clock_times(rows.space, formula, rows.columns), compute)
        return rows, formula


def _try_parse(text: str) -> Node:
    """A faulty formula is reported when it is declared, with its place."""
    try:
        return parse(text)
    except CorrfitError:
        return Name(text)


def _rename_column(rows: Rows, old: str, new: str) -> Rows:
    """Make the derived quantity `new`, which only repeats the column `old`, that column itself."""
    variables = dict(rows.space.variables)
    description = variables.pop(old).description
    variable = variables[new]
    variables[new] = replace(
        variable, kind="column", node=None, description=variable.description or description
    )
    notices = tuple(
        replace(notice, variables=(new,)) if notice.variables == (old,) else notice
        for notice in rows.history.notices
    )
    return replace(
        rows,
        space=replace(rows.space, variables=variables),
        columns={new if name == old else name: x for name, x in rows.columns.items()},
        uncertainties={new if name == old else name: u for name, u in rows.uncertainties.items()},
        systematic=rename_columns(rows.systematic, {n: n for n in rows.columns} | {old: new}),
        history=replace(rows.history, notices=notices),
    )
