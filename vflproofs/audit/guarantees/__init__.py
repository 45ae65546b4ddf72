"""The audit's claims. In each, `impl` is a Trial: the user's function `f` on the claim's case."""
