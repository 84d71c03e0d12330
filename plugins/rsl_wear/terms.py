"""What explanations and reports call this plugin's names."""

from rsl_wear.locale import tr

TERMS = {
    "wear_residual_life": tr("life left by wear", "in terms"),
    "wear_residual_life, in calendar time": tr("life left by wear"),
    "wear_paths": tr("wear paths"),
    "wear_by_level": tr("bins of wear"),
    "wear_by_usage": tr("bins of usage"),
    "part": tr("part"),
    "usage": tr("usage"),
    "reading": tr("reading"),
    "readings": tr("readings"),
    "renewed": tr("renewal"),
    "nominal": tr("nominal"),
    "limit": tr("limit"),
    "path": tr("shape of the paths"),
    "odometer": tr("odometer"),
    "order": tr("order"),
    "width": tr("width of a bin"),
    "min_count": tr("least readings in a bin"),
    "linear": tr("linear"),
    "power": tr("power"),
    "exponential": tr("exponential"),
    "median": tr("median"),
    "spread": tr("spread"),
}
