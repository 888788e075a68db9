"""`--html`: one page with a guest's code beside all that is made of it."""
