"""What explanations and reports call this plugin's names."""

from rsl_engine.plugin import Words

TERMS = {
    "wear_residual_life": Words("life left by wear", "остаточный ресурс по износу"),
    "wear_residual_life, in calendar time": Words("life left by wear", "остаточный срок службы по износу"),
    "wear_paths": Words("wear paths", "траектории износа"),
    "wear_by_level": Words("bins of wear", "группировка по уровню износа"),
    "wear_by_usage": Words("bins of usage", "группировка по наработке"),
    "part": Words("part", "деталь"),
    "usage": Words("usage", "наработка"),
    "reading": Words("reading", "замер"),
    "readings": Words("readings", "замеры"),
    "renewed": Words("renewal", "замена или восстановление"),
    "nominal": Words("nominal", "номинал"),
    "limit": Words("limit", "предел"),
    "path": Words("shape of the paths", "форма траекторий"),
    "odometer": Words("odometer", "счётчик пробега"),
    "order": Words("order", "порядок"),
    "width": Words("width of a bin", "ширина интервала"),
    "min_count": Words("least readings in a bin", "наименьшее число замеров в интервале"),
    "linear": Words("linear", "линейная"),
    "power": Words("power", "степенная"),
    "exponential": Words("exponential", "экспоненциальная"),
    "median": Words("median", "медиана"),
    "spread": Words("spread", "разброс"),
}
