"""The one intermediate form: typed SSA in blocks with parameters.

The lifter writes it with the operations of `machine_ops`, which speak of the guest's stack and
registers. The passes replace those, so a back end sees only `ops` and `unit_ops`.
"""
