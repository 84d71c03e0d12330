"""Merges the files that a policy includes into its own tree. Each node still tells which file it is from."""

import os
import posixpath
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from rsl_engine.base.errors import OptionError, PolicyError, RslError, suggest
from rsl_engine.base.words import Words, tr
from rsl_engine.policy.loading.data_files import find_file
from rsl_engine.policy.loading.document import Document, read_policy_text
from rsl_engine.policy.loading.schema import VERSION, PolicyFile
from rsl_engine.policy.loading.yaml_tree import YamlNode

MAX_FILES = 100
_MERGED = ("units", "fields", "parameters", "tables", "groups", "models", "values", "titles")
_CYCLE = tr("these files include each other: {cycle}")
_CLASH = tr("`{name}` is defined both here and at {place}")
_TOO_MANY = tr("a policy can include at most {limit} files")
_NOT_A_PART = tr(
    "an included file must hold sections of a policy of format {version}, such as `fields` and `rules`"
)
_NOT_PATHS = tr("`include` should be a list of files")
_OTHER_ORDER = tr("these verdicts are in another order than those at {place}")


def merge_includes(document: Document, stored: Mapping[str, str]) -> tuple[dict[str, str], list[Path]]:
    """Gives each file's text by its path from the policy's folder, and the files that were read.

    A `stored` text is not read again. A file that is reached twice counts once, and its second text is empty.
    """
    if "include" not in document.root.children:
        return {}, []
    merger = _Merger(document, stored)
    merger.gather(document.root, "", [Path(document.file)])
    document.raise_problems()
    merger.merge()
    return merger.texts, merger.paths


class _Merger:
    def __init__(self, document: Document, stored: Mapping[str, str]) -> None:
        self.document, self.stored, self.folder = document, stored, Path(document.file).parent
        self.texts: dict[str, str] = {}
        self.paths: list[Path] = []
        self.trees: list[YamlNode] = []
        """Each after those that it includes."""

    def gather(self, tree: YamlNode, key: str, chain: list[Path]) -> None:
        listed = tree.children.get("include")
        entries = list(listed.children.values()) if listed and isinstance(listed.data, list) else [listed]
        for entry in entries if listed and listed.data is not None else ():
            assert entry
            try:
                self._include(entry, key, chain)
            except PolicyError as error:
                raise PolicyError([*self.document.problems, *error.problems]) from None
            except OptionError as error:
                self.document.report_at(entry, error.message, error.hint)
            except RslError as error:
                self.document.report_at(entry, error.words)
        self.trees.append(tree)

    def _include(self, entry: YamlNode, within: str, chain: list[Path]) -> None:
        if not isinstance(entry.data, str):
            raise OptionError(_NOT_PATHS)
        key = posixpath.normpath(posixpath.join(posixpath.dirname(within), entry.data.replace("\\", "/")))
        path = self.folder / key
        if key in self.stored:
            text = self.stored[key]
        else:
            path = find_file(self.folder, key, ())
            if any(other.exists() and path.samefile(other) for other in chain):
                cycle = " -> ".join(map(os.path.normpath, [*chain, path]))
                raise OptionError(_CYCLE.format(cycle=cycle), (), tr("Break the cycle."))
            text = "" if any(map(path.samefile, self.paths)) else read_policy_text(path) or "\n"
            self.paths.append(path)
        if key in self.texts:
            return
        if len(self.texts) >= MAX_FILES:
            raise OptionError(_TOO_MANY.format(limit=MAX_FILES))
        self.texts[key] = text
        if text:
            tree = self.document.read(text, str(path))
            if not isinstance(tree.data, dict) or tree.data.get("rsl", VERSION) != VERSION:
                raise OptionError(_NOT_A_PART.format(version=VERSION))
            for name in tree.data.keys() - PolicyFile.model_fields.keys():
                message = tr("unknown key `{name}`").format(name=name)
                self.document.report_at(tree.keys[name], message, suggest(name, PolicyFile.model_fields))
            self.gather(tree, key, [*chain, path])

    def merge(self) -> None:
        root = self.document.root
        for section in (*_MERGED, "rules"):
            shape = list if section == "rules" else dict
            trees = [t for t in self.trees if section in t.children and t.children[section].data is not None]
            for tree in (tree for tree in trees if not isinstance(tree.children[section].data, shape)):
                wanted = (
                    tr("should be a list, such as [a, b]")
                    if shape is list
                    else tr("should be a mapping of keys to values")
                )
                self.document.report_at(tree.keys[section], Words(" ").join([f"`{section}`", wanted]))
            self.document.raise_problems()
            if trees:
                nodes = [tree.children[section] for tree in trees]
                self._put(
                    section,
                    trees[-1],
                    self._lists(nodes) if shape is list else self._mappings(section, nodes),
                )
        for tree in self.trees[:-1]:
            self._agree(tree, root)

    def _put(self, section: str, origin: YamlNode, node: YamlNode) -> None:
        root = self.document.root
        root.children[section], root.data[section], root.keys[section] = node, node.data, origin.keys[section]

    def _lists(self, nodes: list[YamlNode]) -> YamlNode:
        items = [item for node in nodes for item in node.children.values()]
        return replace(nodes[-1], data=[item.data for item in items], children=dict(enumerate(items)))

    def _mappings(self, section: str, nodes: list[YamlNode]) -> YamlNode:
        merged = replace(nodes[-1], data={}, children={}, keys={})
        for node in nodes:
            for name, child in node.children.items():
                if name not in merged.children:
                    merged.data[name], merged.children[name], merged.keys[name] = (
                        child.data,
                        child,
                        node.keys[name],
                    )
                # Two files may each need one field or unit, and say the very same of it.
                elif section not in ("fields", "units", "titles") or merged.data[name] != child.data:
                    self._clash(str(name), node.keys[name], merged.keys[name])
        return merged

    def _agree(self, tree: YamlNode, root: YamlNode) -> None:
        """An included file's part type becomes the policy's, and its verdicts must keep their order."""
        if tree.data.get("part") is not None and root.data.get("part") is None:
            self._put("part", tree, tree.children["part"])
        elif tree.data.get("part") not in (None, root.data.get("part")):
            self._clash("part", root.keys["part"], tree.keys["part"])
        theirs, ours = tree.data.get("verdicts"), root.data.get("verdicts")
        if not isinstance(theirs, list) or not isinstance(ours, list):
            return
        if [v for v in theirs if v in ours] != [v for v in ours if v in theirs]:
            message = _OTHER_ORDER.format(place=self._place(tree.keys["verdicts"]))
            self.document.report_at(root.keys["verdicts"], message)

    def _clash(self, name: str, here: YamlNode, other: YamlNode) -> None:
        self.document.report_at(here, _CLASH.format(name=name, place=self._place(other)), tr("Keep one."))

    def _place(self, node: YamlNode) -> str:
        return "{}:{}".format(*self.document.locate(node.start))
