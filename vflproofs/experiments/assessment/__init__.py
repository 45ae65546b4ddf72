"""`vflproofs assess`: what a real model's scores give away about the passive party's columns."""
