"""The policies on offer: where they are found, and what clients are told of them."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from rsl_engine.base.columns import to_plain
from rsl_engine.base.errors import InputError, PolicyError
from rsl_engine.base.json_text import jsonable
from rsl_engine.base.units import parse_unit, using
from rsl_engine.base.words import languages_of, tr
from rsl_engine.engine import Engine
from rsl_engine.planning.assembly.assembly import Assembly
from rsl_engine.policy.loading.document import Document, read_policy_text
from rsl_engine.policy.policy import Policy


def load_policies(engine: Engine, folder: Path | None) -> list[Policy]:
    """Each YAML file in a folder and each `policy.yaml` one level down; with no folder, those shipped."""
    if folder is None:
        return list(_shipped(engine))
    if not folder.is_dir():
        raise InputError(
            tr("{folder} is not a folder. Give a policy's folder, or a folder of them.").format(folder=folder)
        )
    patterns = ("*.yaml", "*.yml", "*/policy.yaml", "*/policy.yml")
    paths = sorted(path for pattern in patterns for path in folder.glob(pattern))
    paths = [path for path in paths if not path.relative_to(folder).parts[0].startswith(".")]
    paths = [path for path in paths if not _is_assembly(path)]
    if not paths:
        raise InputError(
            tr("the folder {folder} has no policy. `rsl init DIR` starts one.").format(folder=folder)
        )
    policies, failures = [], {}
    for path in paths:
        try:
            policies.append(engine.load_policy(path))
        except PolicyError as error:
            failures[path.resolve()] = error
    # A file that a policy includes need not be a policy itself.
    included = {path.resolve() for policy in policies for path in policy._evaluator.source.paths}
    unused = [error for path, error in failures.items() if path not in included]
    if unused:
        raise PolicyError([problem for error in unused for problem in error.problems])
    return policies


def load_assemblies(engine: Engine, folder: Path | None) -> list[Assembly]:
    """Each assembly file in a folder and each `assembly.yaml` one level down; with none, those shipped."""
    if folder is None:
        paths = [
            path for policy in engine.policies for path in engine._registry.policy(policy).glob("*.yaml")
        ]
    else:
        found = (path for name in ("*.y*ml", "*/assembly.y*ml") for path in folder.glob(name))
        paths = [path for path in found if not path.relative_to(folder).parts[0].startswith(".")]
    assemblies = []
    for path in filter(_is_assembly, sorted(paths)):
        try:
            assemblies.append(Assembly(path, engine=engine))
        except PolicyError:
            if folder is not None:  # a shipped one yields to a user's plugin, as its policy does
                raise
    return assemblies


def _is_assembly(path: Path) -> bool:
    """A file that cannot be read is left to fail as a policy."""
    try:
        data = Document(read_policy_text(path), str(path)).root.data
    except InputError:
        return False
    return path.suffix in (".yaml", ".yml") and isinstance(data, dict) and "assembly" in data


def _shipped(engine: Engine) -> Iterator[Policy]:
    """A newer policy is left out where a user's plugin has kept a name that it needs, such as a part type."""
    newer = {name for plugin in engine.plugins for sort, name in plugin.yielding if sort == "policy"}
    for name in engine.policies:
        try:
            # By path, since a bare name would first be looked for in the working folder.
            yield engine.load_policy(engine._registry.policy(name))
        except PolicyError:
            if name not in newer:
                raise


def by_name(policies: Iterable[Policy]) -> dict[str, Policy]:
    named: dict[str, Policy] = {}
    for policy in policies:
        if (other := named.setdefault(policy.name, policy)) is not policy:
            raise InputError(
                tr("{first} and {second} are both named `{name}`. Change the `name` of one.").format(
                    first=other.path, second=policy.path, name=policy.name
                )
            )
    if not named:
        raise InputError(tr("there is no policy to serve"))
    return named


def policy_languages(policy: Policy) -> set[str]:
    """Those in which it has a title, a reason or any other text."""
    compiled = policy._evaluator.compiled
    texts = [
        compiled.title,
        compiled.description,
        *(field.title for field in compiled.fields.values()),
        *compiled.value_titles.values(),
        *compiled.verdict_titles.values(),
        *(rule.source for rule in compiled.rules),
    ]
    reasons = [compiled.otherwise, *(rule.because for rule in compiled.rules)]
    return {*languages_of(*texts), *(lang for reason in reasons for lang, _ in reason.forms)}


def describe(policy: Policy, lang: str) -> dict[str, Any]:
    compiled = policy._evaluator.compiled
    titles = {name: title(lang) for name, title in compiled.value_titles.items()}
    with using(compiled.unit_registry):
        fields = [jsonable(_field(policy, name, lang)) for name in compiled.fields]
    return {
        "name": compiled.name,
        "title": compiled.title(lang) if compiled.title else compiled.name,
        "description": compiled.description and compiled.description(lang),
        "hash": compiled.hash,
        "version": compiled.version,
        "verdicts": [{"name": v, "title": compiled.verdict_title(v, lang)} for v in compiled.all_verdicts],
        "fields": fields,
        "values": [{"name": name, "title": titles.get(name, name)} for name in compiled.values],
    }


def _field(policy: Policy, name: str, lang: str) -> dict[str, Any]:
    field, models = policy.fields[name], policy._evaluator.compiled.models.values()
    limits = {"min": field.low, "max": field.high, "default": field.fallback}
    cohorts = (cohort for model in models for cohort in model.cohorts if not cohort.cause)
    titles = policy._evaluator.compiled.titles
    texts = [*field.allowed, *(c.key[name] for model in models for c in model.cohorts if name in c.key)]
    return {
        "name": name,
        "title": field.title(lang) if field.title else name,
        "type": field.type,
        "id": field.id,
        "required": name in policy._evaluator.required,
        "unit": field.unit,
        "unit_title": field.unit and parse_unit(field.unit).label(lang),
        **{key: None if cell is None else to_plain(cell, field.kind) for key, cell in limits.items()},
        "choices": [to_plain(cell, field.kind) for cell in field.allowed],
        "titles": {text: titles[text](lang) for text in texts if text in titles},
        "cohorts": sorted({cohort.key[name] for cohort in cohorts if name in cohort.key}),
        "aliases": field.aliases,
    }
