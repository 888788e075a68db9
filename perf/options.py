"""What the commands' options have in common."""

from argparse import ArgumentParser, ArgumentTypeError


def positive(text: str) -> int:
    if int(text) < 1:
        raise ArgumentTypeError("must be 1 or more")
    return int(text)


def parser_for(module: str, description: str | None, repeats: int | None) -> ArgumentParser:
    parser = ArgumentParser(prog=f"python -m {module}", description=description)
    if repeats is not None:
        meaning = f"runs of each command (default: {repeats})"
        parser.add_argument("--repeats", type=positive, default=repeats, metavar="N", help=meaning)
    return parser
