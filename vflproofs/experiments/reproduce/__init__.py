"""`vflproofs reproduce`: the experiments of Section VIII."""
