"""Turns a tree of blocks into a binary decision diagram, with the OxiDD library."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from rsl_engine.plugin import OptionError
from rsl_systems.decision_diagram import FAILED, WORKS, DecisionDiagram, Level
from rsl_systems.locale import tr
from rsl_systems.ordering import variable_orders
from rsl_systems.tree import Element, Group, Node

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction

MOST_NODES = 100_000
_WORKING_NODES = 1_000_000
"""Room for the steps on the way, which also bounds the time that a refusal takes."""
_GOOD_ENOUGH = 20_000
"""With more nodes than this, another order of variables is worth the time that it takes to try."""


@dataclass(frozen=True)
class _SameStructure:
    """A key by structure: parts with laws of their own each have a tree, and all have one diagram."""

    structure: tuple[object, ...]
    root: Group = field(compare=False)


def compile_diagram(root: Group) -> DecisionDiagram:
    """Raises `OptionError` where the result would pass `MOST_NODES` in every order of variables tried."""
    numbers: dict[Group, int] = {}
    structure: list[object] = []

    def number(node: Node) -> int:
        if isinstance(node, Element):
            return -1 - node.index
        if node not in numbers:
            structure.append((node.need, *map(number, node.members)))
            numbers[node] = len(structure)
        return numbers[node]

    number(root)
    return _compiled(_SameStructure(tuple(structure), root))


@lru_cache(maxsize=32)
def _compiled(key: _SameStructure) -> DecisionDiagram:
    from oxidd.util import DDMemoryError

    blocks, best = _Blocks(key.root), None
    for order in variable_orders(key.root, blocks.inputs, blocks.written):
        compiler = _DiagramCompiler(blocks, order)
        with suppress(DDMemoryError):
            works = compiler.works(key.root)
            if (size := works.node_count() - 2) <= (best.size - 3 if best else MOST_NODES):
                best = DecisionDiagram(
                    tuple(tuple(sorted(node.elements)) for node in order), compiler.levels(works)
                )
                if size <= _GOOD_ENOUGH:
                    break
    if best is None:
        raise _too_large()
    return best


def _too_large() -> OptionError:
    return OptionError(
        tr("the diagram is too intricate to solve exactly: it needs more than {most} decision nodes").format(
            most=f"{MOST_NODES:,}"
        ),
        (),
        tr("List first the blocks that tie shared elements together, share fewer, or shorten an `at_least`."),
    )


class _Blocks:
    """The tree's blocks with their inputs. A block's own chains are joined into one, which is a variable."""

    def __init__(self, root: Group) -> None:
        self._uses = Counter[Node]()
        self._plain: set[Node] = set()
        self.inputs: dict[Group, list[Node]] = {}
        """With the joined chain first."""
        self.written: dict[Group, list[Node]] = {}
        self.needs: dict[Group, int] = {}
        self._count_uses(root)
        self._find_chains(root, set())
        self._join_chains(root)

    def _count_uses(self, node: Node) -> None:
        self._uses[node] += 1
        if isinstance(node, Group) and self._uses[node] == 1:
            for member in node.members:
                self._count_uses(member)

    def _find_chains(self, node: Node, seen: set[Node]) -> None:
        """A chain is an element, or a series of chains that occur nowhere else."""
        seen.add(node)
        for member in node.members if isinstance(node, Group) else ():
            if member not in seen:
                self._find_chains(member, seen)
        if isinstance(node, Element) or len(self._own_chains(node)) == len(node.members):
            self._plain.add(node)

    def _own_chains(self, group: Group) -> set[Node]:
        if group.need < len(group.members):
            return set()
        return {member for member in group.members if member in self._plain and self._uses[member] == 1}

    def _join_chains(self, group: Group) -> None:
        merged = self._own_chains(group)
        rest = [member for member in group.members if member not in merged]
        self.inputs[group], self.written[group], self.needs[group] = rest, rest, group.need
        if merged:
            elements = frozenset(index for member in merged for index in member.elements)
            chain = Group(None, group.kind, len(merged), tuple(merged), elements)
            at = next(at for at, member in enumerate(group.members) if member in merged)
            self.inputs[group], self.written[group] = [chain, *rest], [*rest[:at], chain, *rest[at:]]
            self.needs[group] = len(rest) + 1
        for member in rest:
            if isinstance(member, Group) and member not in self.inputs:
                self._join_chains(member)


class _DiagramCompiler:
    def __init__(self, blocks: _Blocks, order: Sequence[Node]) -> None:
        from oxidd.bdd import BDDManager

        # Its worker otherwise reserves 1 GiB, and aborts the process where address space is limited.
        os.environ.setdefault("OXIDD_STACK_SIZE", str(32 << 20))
        # Clearing a large cache would take longer than all the work on a small diagram.
        self.manager = BDDManager(_WORKING_NODES, 1 << min(8 + (len(order) + len(blocks.inputs)) // 4, 18), 1)
        self._blocks = blocks
        variables = map(self.manager.var, self.manager.add_vars(len(order)))
        self._functions: dict[Node, BDDFunction] = dict(zip(order, variables, strict=True))

    def works(self, node: Node) -> "BDDFunction":
        """The Boolean function that is true while the node works."""
        if node not in self._functions:
            assert isinstance(node, Group)
            members = sorted(map(self.works, self._blocks.inputs[node]), key=_chain_of)
            self._functions[node] = self._at_least(self._blocks.needs[node], members)
        return self._functions[node]

    def _at_least(self, need: int, members: Sequence["BDDFunction"]) -> "BDDFunction":
        """From the last member back: `enough[k]` is true if k or more of those taken so far work."""
        if need * (len(members) - need + 1) > MOST_NODES:
            raise _too_large()
        enough = [self.manager.true(), *[self.manager.false()] * need]
        for taken, member in enumerate(reversed(members), 1):
            fewest = max(1, need - (len(members) - taken))
            for k in range(min(need, taken), fewest - 1, -1):
                enough[k] = member.ite(enough[k - 1], enough[k])
        return enough[need]

    def levels(self, top: "BDDFunction") -> tuple[Level, ...]:
        """Copy the diagram out of the library, numbering its nodes from the bottom up."""
        branches: dict[BDDFunction, tuple[BDDFunction, BDDFunction]] = {}
        pending = [top]
        while pending:
            if (node := pending.pop()) not in branches and (pair := node.cofactors()):
                branches[node] = pair
                pending += pair
        number, levels = {self.manager.false(): FAILED, self.manager.true(): WORKS}, []
        for chain, found in groupby(sorted(branches, key=_chain_of, reverse=True), _chain_of):
            nodes, first = list(found), len(number)
            number.update(zip(nodes, range(first, first + len(nodes)), strict=True))
            sound, failed = (np.array([number[branches[node][side]] for node in nodes]) for side in (0, 1))
            levels.append(Level(chain, slice(first, len(number)), sound, failed))
        return tuple(levels)


def _chain_of(node: "BDDFunction") -> int:
    return node.node_var() or 0
