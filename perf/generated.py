"""TinyVM programs of any length. Each stirs one number, on top of the stack, and prints it."""

from random import Random

STIR_LENGTH = 10
PRINT = "Print\nPush 10\nPrintC\n"


def stir(count: int, seed: int = 0) -> str:
    """`count` different pieces of STIR_LENGTH instructions, each with a branch and a division."""
    random = Random(seed)
    pieces = []
    for index in range(count):
        factor, offset, divisor = (random.randrange(3, 1000, 2) for _ in range(3))
        label = f"stirred_{seed}_{index}"
        pieces.append(
            f"Push {factor << 20 | 1}\nMul\nPush {offset}\nAdd\nSet 1\nGet 1\nJLT {label}\n"
            f"Push {divisor}\nDiv\nAdd\nlabel {label}\n"
        )
    return "".join(pieces)


def loop(body: str, rounds: int, before: str = "") -> str:
    """Run `before` once and `body` `rounds` times. Position 0 counts; position 1 is the number."""
    return (
        f"Push {rounds}\nPush 1\n{before}label again\n{body}"
        f"Get 0\nDecr\nSet 0\nJGT again\nPop\n{PRINT}"
    )
