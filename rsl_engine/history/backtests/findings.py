"""What back-tests of failures and of distances report alike."""

from typing import Any

from rsl_engine.base.words import Words, tr
from rsl_engine.models.cards import CohortCard
from rsl_engine.models.cohorts import LifeModel
from rsl_engine.plugin.models import Finding

FINDINGS: dict[Finding, Words] = {
    "holds": tr("holds"),
    "understates": tr("understates"),
    "overstates": tr("overstates"),
    "too_few": tr("too few"),
}


def fit_summaries(model: LifeModel | None) -> list[dict[str, Any]]:
    return [
        {
            "key": dict(c.key),
            "law": c.model.law.name,
            "params": c.model.law.model_dump(mode="json", by_alias=True),
        }
        | {"failures": c.model.failures, "log_likelihood": c.model.log_likelihood}
        | CohortCard(
            c.key, coefficients=c.model.coefficients, frailty_variance=c.model.frailty_variance
        ).effects()
        for c in (model.cohorts if model else ())
        if c.model
    ]
