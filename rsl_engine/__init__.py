"""rsl-engine: decide from field data whether a used part will last until its next repair.

The names here, and those of `rsl_engine.plugin`, are the whole public interface. They load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rsl_engine.base.errors import FitError, InputError, LedgerError, PluginError, PolicyError, RslError
    from rsl_engine.engine import Engine
    from rsl_engine.history.backtests.results import Backtest
    from rsl_engine.history.logs.lifetimes import Lifetimes, lifetimes
    from rsl_engine.ledger.ledger import Ledger
    from rsl_engine.ledger.releases.releases import Releases
    from rsl_engine.models.cohorts import LifeModel
    from rsl_engine.planning.assembly.assembly import Assembly
    from rsl_engine.planning.assembly.plan import Plan
    from rsl_engine.planning.forecasts.forecast import forecast
    from rsl_engine.planning.forecasts.results import Forecast
    from rsl_engine.policy.decision import Decision
    from rsl_engine.policy.policy import Policy
    from rsl_engine.policy.running.run import Run
    from rsl_engine.report.act import write_act
    from rsl_engine.report.charts import Chart, charts
    from rsl_engine.report.page import write_report
    from rsl_engine.tables.options import ReadOptions

__all__ = [
    "Assembly",
    "Backtest",
    "Chart",
    "Decision",
    "Engine",
    "FitError",
    "Forecast",
    "InputError",
    "Ledger",
    "LedgerError",
    "LifeModel",
    "Lifetimes",
    "Plan",
    "PluginError",
    "Policy",
    "PolicyError",
    "ReadOptions",
    "Releases",
    "RslError",
    "Run",
    "charts",
    "forecast",
    "lifetimes",
    "write_act",
    "write_report",
]

_HOMES = {
    **dict.fromkeys(
        ("FitError", "InputError", "LedgerError", "PluginError", "PolicyError", "RslError"), "base.errors"
    ),
    **dict.fromkeys(("Lifetimes", "lifetimes"), "history.logs.lifetimes"),
    **dict.fromkeys(("Chart", "charts"), "report.charts"),
    "Assembly": "planning.assembly.assembly",
    "Backtest": "history.backtests.results",
    "Decision": "policy.decision",
    "Engine": "engine",
    "Forecast": "planning.forecasts.results",
    "forecast": "planning.forecasts.forecast",
    "Ledger": "ledger.ledger",
    "LifeModel": "models.cohorts",
    "Plan": "planning.assembly.plan",
    "Policy": "policy.policy",
    "ReadOptions": "tables.options",
    "Releases": "ledger.releases.releases",
    "Run": "policy.running.run",
    "write_act": "report.act",
    "write_report": "report.page",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rsl_engine' has no attribute {name!r}")
    return getattr(import_module(f"rsl_engine.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
