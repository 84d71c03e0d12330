"""The plugin author's kit: a package to start from, and the conformance suite."""

from rsl_engine.testing.scaffold import new_plugin
from rsl_engine.testing.suite import Conformance, assert_conforms, check_plugin

__all__ = ["Conformance", "assert_conforms", "check_plugin", "new_plugin"]
