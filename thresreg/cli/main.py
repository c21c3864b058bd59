"""The entry point: runs a command, and turns bad input and interruptions into one line."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Sequence
from pkgutil import resolve_name

from thresreg.cli.arguments import parse_arguments
from thresreg.cli.console import spell_out_missing_characters
from thresreg.errors import InputError
from thresreg.thread_limits import ONE_THREAD

STUDY_COMMANDS = ("run", "reproduce", "claims")


def _say(message: str) -> None:
    print("thresreg:", " ".join(message.split()), file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    spell_out_missing_characters()
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)
    # The libraries make a great many lasting objects, which the collector would keep revisiting.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    received = [signal.SIGINT]

    def interrupt(number: int, _frame: object) -> None:
        received.append(signal.Signals(number))
        raise KeyboardInterrupt

    words = sys.argv[1:] if argv is None else argv
    previous = signal.signal(signal.SIGTERM, interrupt)
    try:
        arguments = parse_arguments(words)
        return int(resolve_name(f"thresreg.cli.{arguments.handler}")(arguments) or 0)
    except KeyboardInterrupt:
        advice = "; the study resumes when run again with the same out= folder"
        _say(f"interrupted{advice}" if words and words[0] in STUDY_COMMANDS else "interrupted")
        return 128 + received[-1]
    except BrokenPipeError:  # the reader, such as head, has what it wanted
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + 13
    except (InputError, OSError) as error:
        _say(f"error: {error}")
        return 2
    finally:
        signal.signal(signal.SIGTERM, previous)
