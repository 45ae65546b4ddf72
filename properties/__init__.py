"""The claims: the paper's here, and ours in `beyond` and `solvers`. README.md has their order."""
