"""When code moves up a tier, the hand-overs between tiers, and the budgets on them all."""
