"""Our solvers, against their certificates and against another solver."""
