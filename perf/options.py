"""What the commands' options have in common."""

from argparse import ArgumentParser, ArgumentTypeError


def positive(text: str) -> int:
    if int(text) < 1:
        raise ArgumentTypeError("must be 1 or more")
    return int(text)


def positive_fraction(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise ArgumentTypeError("must be more than 0")
    return float(text)


def add_cache_option(parser: ArgumentParser) -> None:
    meaning = "whether each run's cache has seen other programs of the dialect (default: seen)"
    parser.add_argument("--cache", choices=("seen", "empty"), default="seen", help=meaning)


def parser_for(module: str, description: str | None, repeats: int | None) -> ArgumentParser:
    parser = ArgumentParser(prog=f"python -m {module}", description=description)
    if repeats is not None:
        meaning = f"runs of each command (default: {repeats})"
        parser.add_argument("--repeats", type=positive, default=repeats, metavar="N", help=meaning)
    return parser
