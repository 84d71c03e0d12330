"""The report's own sentences, by the keys that its templates use."""

from rsl_engine.base.words import tr

PHRASES = {
    "kind_parts": tr("Report on a batch of parts"),
    "kind_part": tr("Report on one part"),
    "kind_policy": tr("Report on a policy"),
    "backtest": tr("Back-test"),
    "backtest_distances": tr(
        "The model is fitted to the readings up to each cut, and states a distance for each part. The "
        "later readings show what share of the parts outlasted theirs. A part that was changed, or is "
        "still running, counts for as far as it was followed."
    ),
    "backtest_method": tr(
        "The model is fitted to what was known at the end of each cut day. For the parts then in service, "
        "the failures that it expects are set against those that came. The interval allows for chance and "
        "for the doubt in the fit, so under a right model about one group in ten falls outside it."
    ),
    "cut": tr("Cut on {day}"),
    "as_of": tr("Decided as of"),
    "parts": tr("Parts"),
    "from": tr("{count}, from {file}"),
    "policy": tr("Policy"),
    "version": tr("version"),
    "groups": tr("Groups"),
    "table": tr("Table"),
    "made_by": tr("Computed by"),
    "overridden": tr("Changed for this run"),
    "page": tr("Page"),
    "verdicts": tr("Verdicts"),
    "verdict": tr("Verdict"),
    "because": tr("Because"),
    "no_rule": tr("No rule applies."),
    "by_engineer": tr("An engineer has overruled the policy."),
    "cannot_tell": tr("The data do not show whether"),
    "example": tr("For example, {id}"),
    "no_parts": tr("The table has no parts."),
    "data_warnings": tr("Remarks on the table of parts"),
    "model_warnings": tr("Models with warnings: {count}. Read them under “Models” before signing."),
    "prepared": tr("Prepared by"),
    "approved": tr("Chief engineer"),
    "signature": tr("signature"),
    "name": tr("name"),
    "date": tr("date"),
    "action": tr("Parts that need action"),
    "the_part": tr("The part"),
    "no_action": tr("No part needs action."),
    "capped": tr(
        "Parts that need action: {count}. Explained here: {explained}, the first ones for each rule. Listed "
        "after them: {listed}."
    ),
    "first_explained": tr(
        "Parts that need action: {count}. Explained here: {explained}, the first ones for each rule."
    ),
    "left_out": tr(
        "Not in this report: {count}. The verdicts file (`rsl evaluate --out`) has every part, and "
        "`rsl explain` explains any."
    ),
    "more_action": tr("More parts that need action"),
    "passed": tr("Parts that need no action"),
    "part": tr("Part"),
    "reason": tr("Reason"),
    "rule": tr("Rule"),
    "fired": tr("applies"),
    "unknown": tr("cannot be judged"),
    "source": tr("Source"),
    "working": tr("The whole calculation"),
    "in_words": tr("The policy in plain words"),
    "how": tr(
        "Every rule is tried on every part, and the most severe verdict among the rules that apply is given. "
        "If missing or unusable data leave a more severe rule open, the verdict is “{undetermined}”, so bad "
        "data never pass a part."
    ),
    "when": tr("When"),
    "if": tr("If"),
    "says": tr("“{text}”"),
    "fields": tr("What is recorded for each part"),
    "values": tr("What is computed from that"),
    "methods": tr("The methods"),
    "symbols": tr("S(t) is the probability that a new part lasts to age t; H(t) = −ln S(t)."),
    "parameters": tr("Fixed by the policy"),
    "models": tr("Models"),
    "model": tr("Model"),
    "origin": tr("Origin"),
    "unit": tr("Unit of age"),
    "law": tr("Law"),
    "data": tr("Data"),
    "cohort": tr("Cohort"),
    "warning": tr("Warning"),
    "cohorts_capped": tr(
        "Cohorts: {count}. Shown in full: {shown}, those with the most parts. `rsl plot --cohort` draws any."
    ),
    "cohorts_unlisted": tr(
        "Cohorts left out of the table: {count}; of those, with a warning or with no model: {troubled}. "
        "`rsl fit` lists them all."
    ),
    "long_table": tr("Left out for its length: {title} (rows: {count}). `rsl fit --json` has it."),
    "undrawn": tr("Left out to keep the report short: {titles}. `rsl plot` draws them."),
    "plot_failed": tr("The plot “{title}” could not be drawn:"),
    "others": tr("Other models"),
    "others_note": tr(
        "These are elements of the models above, or are not drawn for brevity. `rsl plot --model` draws any."
    ),
    "models_unlisted": tr("More models, not listed: {count}."),
    "more_cohorts": tr("More cohorts, not listed: {count}."),
}
