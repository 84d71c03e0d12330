"""The public face of a forecast."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from rsl_engine.base.languages import check_language
from rsl_engine.base.units import using
from rsl_engine.planning.forecasts.figures import ForecastFigures

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Forecast(ForecastFigures):
    """Made by `forecast`.

    Attributes:
        total: The whole fleet's `parts`, `rejected_now`, `in_doubt` and `steps`.
        groups: The same for each group, with its `name`.
        warnings: What may make the figures too low.
        assumptions: What they rest on.
        doubt: "fit" where the interval allows for the doubt in the fit; "rough" where that could only be
            guessed from the number of failures; "none" for a model that is given by its parameters.
    """

    def figure(self, lang: str = "en") -> "Figure":
        """The plot as a new matplotlib figure, with its words in `lang`."""
        from rsl_engine.planning.forecasts.plot import draw_forecast

        return draw_forecast(self, check_language(lang))

    def html(self, lang: str = "en") -> str:
        """Its section of a report, in `lang`. `write_report` takes a forecast among its `sections`."""
        from rsl_engine.planning.forecasts.files import section

        return section(self, check_language(lang))

    def write(self, path: str | os.PathLike[str], *, lang: str = "en", style: str | None = None) -> None:
        """Write it to a file, whole or not at all.

        Args:
            path: .xlsx gives the buyer's workbook, .html a page, .png or .svg the plot, .json the summary,
                and .csv, .tsv or .parquet a row for each group and period. It may not be an input file.
            lang: The language of its words.
            style: "excel-ru" for CSV that Russian Excel opens.
        """
        from rsl_engine.planning.forecasts.files import write_forecast

        with using(self._fleet.evaluator.compiled.unit_registry):
            write_forecast(self, Path(path), check_language(lang), style)
