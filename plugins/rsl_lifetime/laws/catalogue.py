"""This plugin's laws, and the way to write any law into JSON and read it back."""

from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from rsl_engine.plugin import Distribution, OptionError, suggest
from rsl_lifetime.laws.cosine import Cosine
from rsl_lifetime.laws.exponential import Exponential
from rsl_lifetime.laws.gamma import Gamma
from rsl_lifetime.laws.gompertz import Gompertz
from rsl_lifetime.laws.loglogistic import Loglogistic
from rsl_lifetime.laws.lognormal import Lognormal
from rsl_lifetime.laws.normal import Normal
from rsl_lifetime.laws.rayleigh import Rayleigh
from rsl_lifetime.laws.weibull import Weibull
from rsl_lifetime.locale import tr

OWN_LAWS: tuple[type[Distribution], ...] = (
    Weibull,
    Exponential,
    Rayleigh,
    Gamma,
    Normal,
    Lognormal,
    Loglogistic,
    Cosine,
    Gompertz,
)


def _read(given: Any, info: ValidationInfo) -> Distribution:
    if isinstance(given, Distribution):
        return given
    if not isinstance(given, dict) or given.keys() != {"law", "params"}:
        raise ValueError("should be a mapping of `law` and `params`")
    name, known = str(given["law"]), {law.name: law for law in OWN_LAWS}
    if catalogue := (info.context or {}).get("catalogue"):
        known[name] = catalogue.law(name)
    if name not in known:
        raise OptionError(
            tr("unknown law `{name}`").format(name=name),
            ("law",),
            suggest(name, known),
        )
    return known[name].model_validate(given["params"], context=info.context)


def _write(law: Distribution) -> dict[str, Any]:
    return {"law": law.name, "params": law.model_dump(mode="json", by_alias=True)}


NamedLaw = Annotated[Distribution, PlainValidator(_read), PlainSerializer(_write)]
