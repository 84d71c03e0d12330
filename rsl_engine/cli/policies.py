"""`rsl check` and `rsl schedule`."""

from typing import Annotated

import typer

from rsl_engine.base.json_text import to_json
from rsl_engine.base.layout import aligned
from rsl_engine.cli.options import AsJson, PolicyName, Settings, load_policy, pairs
from rsl_engine.cli.terminal import CHECK_FAILED, show, warn


def check(policy: PolicyName, settings: Settings = None) -> None:
    """Load a policy and run its tests."""
    loaded = load_policy(policy, settings)
    results = loaded.run_tests()
    for result in results:
        show(f"ok       {result.name}" if result.passed else f"FAILED   {result.name} (line {result.line})")
        for failure in result.failures:
            show(f"         {failure}")
    failed = sum(not result.passed for result in results)
    show(f"{loaded.name} {loaded.hash[:6]}: {len(results) - failed} of {len(results)} tests passed")
    if failed:
        raise typer.Exit(CHECK_FAILED)


def schedule(
    policy: PolicyName,
    *,
    model: Annotated[str, typer.Option(metavar="NAME", help="A model of the policy.")],
    age: Annotated[str, typer.Option("--age", metavar="AGE", help='The part\'s age now, as "20 months".')],
    gamma: Annotated[float, typer.Option(metavar="P", help="The chance of lasting each interval, as 0.99.")],
    steps: Annotated[int, typer.Option(metavar="N", help="How many inspections to list.")] = 10,
    cohort: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="The part's cohort.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the ages at which deep inspections are due."""
    loaded, key = load_policy(policy), pairs(cohort, "--cohort")
    plan = loaded.schedule(model, age, gamma, steps=steps, cohort=key)
    warn(loaded.models[model].cohort(**key).single().warnings)
    if len(plan.intervals) < steps:
        warn([f"the schedule ends at {plan.ages[-1]:.6g} {plan.unit}: the law gives no later inspection"])
    if as_json:
        print(
            to_json(
                {
                    "model": model,
                    "unit": plan.unit,
                    "gamma": gamma,
                    "ages": plan.ages,
                    "intervals": plan.intervals,
                }
            )
        )
        return
    rows = [(str(n + 1), f"{plan.ages[n + 1]:.6g}", f"{span:.6g}") for n, span in enumerate(plan.intervals)]
    show(
        *aligned(
            [
                ("inspection", f"age, {plan.unit}", f"interval, {plan.unit}"),
                ("now", f"{plan.ages[0]:.6g}", ""),
                *rows,
            ]
        )
    )
