"""What explanations and reports call this plugin's names."""

from rsl_repair.locale import tr

TERMS = {
    "mtbf": tr("MTBF", "in terms"),
    "mean_failure_rate": tr("mean failure rate"),
    "repair_effect": tr("effect of the repair"),
    "boundary_period": tr("boundary period"),
    "boundary_restored_age": tr("boundary restored age"),
    "limit_restored_age": tr("limit of the restored age"),
    "longest_period": tr("longest period"),
    "most_repairs": tr("most repairs"),
    "shallowest_repair": tr("shallowest repair"),
    "cost_rate": tr("cost rate"),
    "cheapest_period": tr("cheapest period"),
    "fitted_restored_age": tr("fitted restored age"),
    "restored_age": tr("restored age"),
    "period": tr("period"),
    "repairs": tr("repairs"),
    "failure_rate": tr("failure rate"),
    "repair_cost": tr("cost of a repair"),
    "renewal_cost": tr("cost of a renewal"),
    "failure_cost": tr("cost of a failure"),
    "bound": tr("bound"),
    "helps": tr("helps"),
    "no_ageing": tr("no ageing"),
    "past_limit": tr("too shallow for any period"),
    "past_end": tr("period outlasts the life", "in terms"),
    "past_end, in calendar time": tr("period outlasts the life"),
    "wrong_period": tr("wrong period"),
}
