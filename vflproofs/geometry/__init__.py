"""The feasible set F = {x in [0, 1]^d : A x = b}, and the points in it that the attacks ask for."""
