"""The lifter: runs a handler's source with its operands known and the machine symbolic, making IR.

A handler means what Python says it means, or it is declined. docs/handlers.md has the rules.
"""

from translator.lift.check import check_dialect
from translator.lift.declined import Declined
from translator.lift.lifter import Lifter

__all__ = ["Declined", "Lifter", "check_dialect"]
