"""This plugin's gettext catalogues."""

from pathlib import Path

from rsl_engine.plugin import Translator

tr = Translator(Path(__file__).parent)
