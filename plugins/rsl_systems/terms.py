"""What explanations and reports call this plugin's names."""

from rsl_engine.plugin import Words

TERMS = {
    "assembly_residual_life": Words("residual life of the assembly", "остаточный ресурс изделия"),
    "assembly_residual_life, in calendar time": Words(
        "residual life of the assembly", "остаточный срок службы изделия"
    ),
    "assembly_risk": Words("risk of the assembly", "вероятность отказа изделия"),
    "renew_first": Words("what to renew first", "что заменить в первую очередь"),
    "among": Words("chosen among", "выбор из"),
    "series": Words("in series", "последовательно"),
    "parallel": Words("in parallel", "параллельно"),
    "at_least": Words("at least", "не менее"),
    "of": Words("of", "из"),
}
