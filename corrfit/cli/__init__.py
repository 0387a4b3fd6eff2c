"""The command line. Commands import what they need as they run, so that `--help` is quick."""

import click

from corrfit._version import __version__
from corrfit.cli import (
    checking,
    choosing,
    fitting,
    opening,
    preparing,
    reference,
    searching,
    starting,
    using,
)
from corrfit.cli.console import Program


@click.group(cls=Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="corrfit")
def main() -> None:
    """Fit empirical correlations, with honest intervals and what the data cannot determine.

    \b
    Try:  corrfit fit pipe-bench
          corrfit fit runs.csv --response J --predictors Q
          corrfit init runs.csv
          corrfit open runs.csv

    STUDY is a study file, or the name of a bundled study. Exit status: 0 done, 1 a check failed,
    2 bad input.
    """


for _command in (
    opening.open_workbench,
    starting.init,
    preparing.table,
    fitting.fit,
    fitting.report,
    checking.check,
    reference.pi,
    using.predict,
    using.export,
    choosing.discover,
    searching.search,
    choosing.suggest,
    starting.studies,
    reference.laws,
    reference.schema,
    reference.completion,
):
    main.add_command(_command)
