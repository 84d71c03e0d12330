from rsl_engine.language.builtins import BUILTINS
from rsl_engine.report import prose


def test_every_function_of_the_language_can_be_put_into_words():
    assert {*prose._BUILTINS, *prose._YIELDING, *prose._OVER, "any_of"} == BUILTINS.keys()
