"""The `nerkit` command. Only the chosen subcommand is imported, so `--help` answers at once."""

import argparse
import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from nerkit import NerkitError, __version__

# Each is a module of this package with `add_arguments(parser)` and `run(arguments)`.
COMMANDS = {
    "train": "train a tagger on your files, or on the bundled sample",
    "tag": "tag text with a trained model",
    "evaluate": "score a model on a labelled file",
    "score": "score a file of predictions against a gold file",
    "sweep": "search for good settings with Optuna",
    "compare": "rank runs by dev score, and test the gap between two",
    "check": "show what labelled files hold and what is wrong with them",
    "convert": "rewrite a labelled file in another format or tag scheme",
    "export": "write a model as a movable folder that serves without torch",
}
EXAMPLES = """\
examples:
  nerkit train model=bilstm_crf                 train on the bundled sample
  nerkit train data.train=my.conll output_dir=runs/mine
  echo "Ada moved to Lisbon." | nerkit tag runs/mine

Run `nerkit COMMAND --help` for a command's options."""


class _Messages(logging.Handler):
    """Writes to whatever stderr is now, so that a live progress bar can keep its place."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr)


def show_messages() -> None:
    log = logging.getLogger("nerkit")
    log.handlers = [_Messages()]
    log.setLevel(logging.INFO)
    log.propagate = False


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="nerkit",
        description="Train and run sequence taggers: entities, POS, chunks and word segmentation.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"nerkit {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        if argv and argv[0] == name:
            module = import_module(f"nerkit.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
            return command.parse_intermixed_args(argv[1:])
    return parser.parse_args(argv or ["--help"])


def main(argv: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    show_messages()
    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes stdout again on exit, and would complain there.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        sys.exit(130)
    except ModuleNotFoundError as error:  # an install made only to serve
        sys.exit(f"error: this command needs {error.name}. Install nerkit with its dependencies.")
    except (NerkitError, OSError) as error:
        named = isinstance(error, OSError) and error.filename
        message = f"{error.filename}: {error.strerror}." if named else error  # type: ignore[union-attr]
        print(f"error: {message}", file=sys.stderr)
        sys.exit(1)
