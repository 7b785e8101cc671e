"""`nerkit sweep`: search for good settings with Optuna."""

import argparse
from pathlib import Path

EPILOG = """\
It takes the settings of `nerkit train`, and these:
  sweep.trials=20          in the whole study; raise it to search on
  sweep.jobs=1             trials side by side, each with its own GPU and share of the CPU
  sweep.seeds=1            runs for each trial, whose mean dev score counts
  sweep.storage=URL        a database for several machines; the default is a file in output_dir
  sweep=NAME               a search space from configs/sweep; each model has one built in
  KEY=a,b,c                your own space in its place; also 'KEY=range(1,4)',
                           'KEY=interval(0.1,0.5)' and 'KEY=tag(log,interval(1e-4,1e-2))'

The same command again goes on with a stopped search, or joins a running one.
For every combination of a few choices, use `nerkit train -m`.

example:
  nerkit sweep model=bilstm_crf data.train=train.conll data.dev=dev.conll sweep.jobs=2"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EPILOG
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="a setting or a range")
    parser.add_argument("--config-dir", metavar="DIR", help="a folder of your own config groups")


def run(arguments: argparse.Namespace) -> None:
    from nerkit.cli.ranking import close_sweep
    from nerkit.training.sweeps.search import run_search

    config_dir = arguments.config_dir and str(Path(arguments.config_dir).resolve())
    close_sweep(*run_search(arguments.overrides, config_dir))
