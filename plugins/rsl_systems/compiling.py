"""Turns a tree of blocks into a binary decision diagram, with the OxiDD library."""

import os
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from rsl_engine.plugin import OptionError
from rsl_systems.decision_diagram import FAILED, WORKS, DecisionDiagram, Level
from rsl_systems.locale import tr
from rsl_systems.tree import Element, Group, Node

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction

MOST_NODES = 100_000
_WORKING_NODES = 1_000_000
"""Room for the steps on the way, which also bounds the time that a refusal takes."""


def compile_diagram(root: Group) -> DecisionDiagram:
    """Raises `OptionError` where the result would pass `MOST_NODES`."""
    from oxidd.util import DDMemoryError

    compiler = _DiagramCompiler(root)
    try:
        works = compiler.works(root)
    except DDMemoryError:
        raise _too_large() from None
    if works.node_count() - 2 > MOST_NODES:
        raise _too_large()
    return DecisionDiagram(tuple(compiler.chains), compiler.levels(works))


def _too_large() -> OptionError:
    return OptionError(
        tr("the diagram is too intricate to solve exactly: it needs more than {most} decision nodes").format(
            most=f"{MOST_NODES:,}"
        ),
        (),
        tr("List first the blocks that tie shared elements together, share fewer, or shorten an `at_least`."),
    )


class _DiagramCompiler:
    """Variables are ordered as they are first met, which keeps the elements of a block together."""

    def __init__(self, root: Group) -> None:
        from oxidd.bdd import BDDManager

        # Its worker otherwise reserves 1 GiB, and aborts the process where address space is limited.
        os.environ.setdefault("OXIDD_STACK_SIZE", str(32 << 20))
        # Clearing a large cache would take longer than all the work on a small diagram.
        self.manager = BDDManager(_WORKING_NODES, 1 << min(8 + len(root.elements) // 4, 18), 1)
        self.chains: list[tuple[int, ...]] = []
        self._uses = Counter[Node]()
        self._plain: set[Node] = set()
        self._functions: dict[Node, BDDFunction] = {}
        self._count_uses(root)
        self._find_chains(root, set())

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

    def works(self, node: Node) -> "BDDFunction":
        """The Boolean function that is true while the node works."""
        if node not in self._functions:
            if isinstance(node, Element):
                self._functions[node] = self._variable({node})
            else:
                merged = self._own_chains(node)
                members = [self._variable(merged)] if merged else []
                members += [self.works(member) for member in node.members if member not in merged]
                self._functions[node] = self._at_least(len(members) if merged else node.need, members)
        return self._functions[node]

    def _variable(self, chains: set[Node]) -> "BDDFunction":
        self.chains.append(tuple(sorted(index for chain in chains for index in chain.elements)))
        return self.manager.var(self.manager.add_vars(1)[0])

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
