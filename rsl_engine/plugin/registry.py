"""Loads plugins and finds what they offer by name."""

import os
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import Any, cast

import pluggy

from rsl_engine.base.errors import OptionError, PluginError, RslError, as_text, suggest
from rsl_engine.base.unit_definitions import UnitDefinition, unit_registry
from rsl_engine.base.words import Words, as_words, tr
from rsl_engine.plugin import hooks
from rsl_engine.plugin.decisions import DecisionFunction
from rsl_engine.plugin.distributions import Distribution, DistributionFamily
from rsl_engine.plugin.estimators import Estimator
from rsl_engine.plugin.files import PluginFile
from rsl_engine.plugin.parts import PartType
from rsl_engine.plugin.plots import Plot
from rsl_engine.plugin.signatures import signature

_OFFERS: dict[str, tuple[str, tuple[type, ...]]] = {
    "rsl_distributions": ("law", (Distribution, DistributionFamily)),
    "rsl_estimators": ("estimator", (Estimator,)),
    "rsl_decisions": ("function", (DecisionFunction,)),
    "rsl_part_types": ("part type", (PartType,)),
    "rsl_units": ("unit", (UnitDefinition,)),
    "rsl_plots": ("plot", (Plot,)),
    "rsl_policies": ("policy", (Path,)),
}
_UNKNOWN = {
    "law": tr("unknown law `{name}`"),
    "estimator": tr("unknown estimator `{name}`"),
    "function": tr("unknown function `{name}`"),
    "part type": tr("unknown part type `{name}`"),
    "policy": tr("unknown policy `{name}`"),
}
_OFFERED_AS_CLASSES = (Distribution, Estimator)


@dataclass(frozen=True)
class Plugin:
    """One plugin, with what it offers by sort ("law", "function", ...), or the cause of its failure."""

    name: str
    package: str | None = None
    version: str | None = None
    offers: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    failure: str | None = None
    module: str | None = None
    yielding: Collection[tuple[str, str]] = ()
    """The sort and name of each offer that gives way to another plugin's of that name."""
    terms: Mapping[str, Words] = field(default_factory=dict)

    @property
    def signatures(self) -> dict[str, list[str]]:
        """Its offers by sort, each with its parameters, options, arguments or fields."""
        return {
            sort: [signature(offer) for offer in offers] for sort, offers in self.offers.items() if offers
        }

    def __str__(self) -> str:
        return f"`{self.name}`" + (f" ({self.package} {self.version})" if self.package else "")


class Registry:
    """The offers of a set of plugins. The order of loading changes nothing."""

    def __init__(self, given: Iterable[object] = (), *, installed: bool = True) -> None:
        self.given = tuple(Path(p).absolute() if isinstance(p, str | os.PathLike) else p for p in given)
        self.installed = installed
        points = list(entry_points(group=hooks.PROJECT)) if installed else []
        # A module that is given and also installed is one plugin.
        modules = [sys.modules.get(point.value) for point in points]
        plugins = [_load_given(plugin) for plugin in self.given if not any(plugin is m for m in modules)]
        # Each look at a package's name or version parses its whole description again.
        packages = {id(point.dist): point.dist for point in points if point.dist}
        named = {key: (dist.name, dist.version) for key, dist in packages.items()}
        for point in points:
            package = named.get(id(point.dist), (None, None))
            plugins.append(replace(_load(point.name, point.load, *package), module=point.module))
        self.plugins = tuple(sorted(plugins, key=str))
        self._offers: dict[str, dict[str, tuple[Any, Plugin]]] = {sort: {} for sort, _ in _OFFERS.values()}
        for plugin in self.plugins:
            for sort, offers in plugin.offers.items():
                for offer in offers:
                    rival = self._offers[sort].get(offer.name)
                    if rival and (sort, offer.name) in plugin.yielding:
                        continue
                    if rival and (sort, offer.name) not in rival[1].yielding:
                        raise PluginError(
                            f"the plugins {rival[1]} and {plugin} both offer the {sort} `{offer.name}`. "
                            "Remove one, or rename its offer."
                        )
                    self._offers[sort][offer.name] = offer, plugin

    def __reduce__(self) -> tuple[Any, ...]:
        """A module goes by its name; installed plugins are found again where it is unpickled."""
        given = [plugin.__name__ if isinstance(plugin, ModuleType) else plugin for plugin in self.given]
        return _unpickle, (given, self.installed)

    @cached_property
    def terms(self) -> dict[str, Words]:
        """Only the plugin whose function or estimator is in use can say what it is called."""
        named = self._offers["function"] | self._offers["estimator"]
        return {
            name: words
            for plugin in self.plugins
            for name, words in plugin.terms.items()
            if named.get(name.partition(",")[0], (None, plugin))[1] is plugin
        }

    def names(self, sort: str) -> list[str]:
        return sorted(self._offers[sort])

    def law(self, name: str) -> type[Distribution]:
        prefix, _, member = name.partition(".")
        offer = self._find("law", name if name in self._offers["law"] else prefix)
        if isinstance(offer, DistributionFamily):
            with self.blaming("law", prefix):
                return offer.member(member)
        if offer.name != name:
            raise OptionError(_UNKNOWN["law"].format(name=name), ("law",), suggest(prefix, [prefix]))
        return cast("type[Distribution]", offer)

    def laws(self) -> list[type[Distribution]]:
        """Every law but the members of families."""
        return [law for _, (law, _) in sorted(self._offers["law"].items()) if isinstance(law, type)]

    def estimator(self, name: str | None) -> type[Estimator]:
        if name is None:
            defaults = [known for known, (offer, _) in self._offers["estimator"].items() if offer.default]
            if len(defaults) != 1:
                hint = self.hint("estimator", "")
                raise OptionError(
                    tr("no estimator is named, and no single one is the default"),
                    (),
                    hint,
                )
            name = defaults[0]
        return cast("type[Estimator]", self._find("estimator", name))

    def function(self, name: str) -> DecisionFunction[..., Any]:
        return cast("DecisionFunction[..., Any]", self._find("function", name))

    def part_type(self, name: str) -> PartType:
        return cast(PartType, self._find("part type", name))

    def units(self) -> list[UnitDefinition]:
        return [unit for _, (unit, _) in sorted(self._offers["unit"].items())]

    def plots(self) -> list[Plot]:
        """By plugin, each plugin's in its own order."""
        return [plot for plot, _ in self._offers["plot"].values()]

    def policy(self, name: str) -> Path:
        return cast(Path, self._find("policy", name))

    def hint(self, sort: str, name: str, others: Iterable[str] = ()) -> str:
        """The nearest valid name, and each plugin that might have offered it had it loaded."""
        known = [*self._offers[sort], *others]
        nearest = (
            suggest(name, known) if known else tr("No installed plugin offers any {sort}.").format(sort=sort)
        )
        sentences: list[object] = [nearest]
        if name and sort != "policy" and not str(nearest).startswith("Did"):
            sentences.append(tr("If a plugin brings it, install that, or give its file with --plugin."))
        failures = [
            tr("The plugin {plugin} failed to load: {cause}").format(plugin=p, cause=p.failure)
            for p in self.plugins
            if p.failure
        ]
        return as_text(Words("\n").join([Words(" ").join(sentences), *failures]))

    @contextmanager
    def blaming(self, sort: str, name: str) -> Iterator[None]:
        """Turn a crash in a plugin's code into an error that names the plugin."""
        try:
            yield
        except RslError:
            raise
        except Exception as crash:
            raise self.fault(sort, name, f"raised {type(crash).__name__}: {crash}") from crash

    def fault(self, sort: str, name: str, what: str) -> PluginError:
        offered = self._offers[sort].get(name) or self._offers[sort].get(name.partition(".")[0])
        owner = f" of the plugin {offered[1]}" if offered else ""
        return PluginError(f"the {sort} `{name}`{owner} {what}")

    def _find(self, sort: str, name: str) -> Any:
        if name not in self._offers[sort]:
            path = (sort,) if sort in ("law", "estimator") else ()
            raise OptionError(_UNKNOWN[sort].format(name=name), path, self.hint(sort, name))
        return self._offers[sort][name][0]


def _unpickle(given: Iterable[object], installed: bool) -> Registry:
    return Registry([import_module(p) if isinstance(p, str) else p for p in given], installed=installed)


def _load_given(plugin: object) -> Plugin:
    if isinstance(plugin, Path):
        file = PluginFile(plugin)
        return _load(plugin.stem, file.load, plugin.name, file.version, plugin)
    return _load(getattr(plugin, "__name__", type(plugin).__name__), lambda: plugin)


def _load(
    name: str,
    load: Callable[[], object],
    package: str | None = None,
    version: str | None = None,
    file: Path | None = None,
) -> Plugin:
    """Each plugin gets a pluggy manager to itself, since one manager drops a second plugin of one name."""
    try:
        manager = pluggy.PluginManager(hooks.PROJECT)
        manager.add_hookspecs(hooks)
        plugin = load()
        manager.register(plugin() if isinstance(plugin, type) else plugin, name)
        for unknown in sorted(vars(manager.hook).keys() - {*_OFFERS, "rsl_terms"}):
            raise PluginError(f"unknown hook `{unknown}`. {suggest(unknown, _OFFERS)}")
        offers = {}
        for hook_name, (sort, types) in _OFFERS.items():
            caller = getattr(manager.hook, hook_name)
            if hasattr(plugin, hook_name) and not caller.get_hookimpls():
                raise PluginError(f"`{hook_name}` lacks the @hook decorator")
            offers[sort] = [_checked(offer, hook_name, types) for result in caller() for offer in result]
        terms = {name: as_words(text) for found in manager.hook.rsl_terms() for name, text in found.items()}
        unit_registry(offers["unit"])  # each must be defined by shipped units and the plugin's own
    except (Exception, SystemExit) as crash:
        cause = str(crash) if isinstance(crash, RslError) else f"{type(crash).__name__}: {crash}"
        lines = [frame.lineno for frame in extract_tb(crash.__traceback__) if frame.filename == str(file)]
        return Plugin(name, package, version, failure=cause + (f" (line {lines[-1]})" if lines else ""))
    return Plugin(name, package, version, offers, yielding=getattr(plugin, "_YIELDING", ()), terms=terms)


def _checked(offer: Any, hook_name: str, types: tuple[type, ...]) -> Any:
    for wanted in types:
        as_class = wanted in _OFFERED_AS_CLASSES
        if isinstance(offer, type) and issubclass(offer, wanted) if as_class else isinstance(offer, wanted):
            if not isinstance(getattr(offer, "name", None), str):
                raise PluginError(f"{offer!r} has no `name`")
            return offer
    raise PluginError(f"`{hook_name}` offered {offer!r}, which is not a {types[0].__name__}")
