"""What explanations and reports call this plugin's names."""

from rsl_engine.plugin import Words

TERMS = {
    "mtbf": Words("MTBF", "средняя наработка между отказами"),
    "mean_failure_rate": Words("mean failure rate", "средняя интенсивность отказов"),
    "repair_effect": Words("effect of the repair", "эффект ремонта"),
    "boundary_period": Words("boundary period", "граничный период"),
    "boundary_restored_age": Words("boundary restored age", "граничный возраст после ремонта"),
    "limit_restored_age": Words("limit of the restored age", "предельный возраст после ремонта"),
    "longest_period": Words("longest period", "наибольший период"),
    "most_repairs": Words("most repairs", "наибольшее число ремонтов"),
    "shallowest_repair": Words("shallowest repair", "наибольший возраст после ремонта"),
    "cost_rate": Words("cost rate", "удельные затраты"),
    "cheapest_period": Words("cheapest period", "самый выгодный период"),
    "fitted_restored_age": Words("fitted restored age", "оценка возраста после ремонта"),
    "restored_age": Words("restored age", "возраст после ремонта"),
    "period": Words("period", "период"),
    "repairs": Words("repairs", "ремонты"),
    "failure_rate": Words("failure rate", "интенсивность отказов"),
    "repair_cost": Words("cost of a repair", "стоимость ремонта"),
    "renewal_cost": Words("cost of a renewal", "стоимость замены"),
    "failure_cost": Words("cost of a failure", "ущерб от отказа"),
    "bound": Words("bound", "граница"),
    "helps": Words("helps", "полезен"),
    "no_ageing": Words("no ageing", "нет старения"),
    "past_limit": Words("too shallow for any period", "глубина мала при любом периоде"),
    "past_end": Words("period outlasts the life", "период длиннее ресурса"),
    "past_end, in calendar time": Words("period outlasts the life", "период длиннее срока службы"),
    "wrong_period": Words("wrong period", "период выбран неудачно"),
}
