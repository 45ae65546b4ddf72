"""Tables: the bundled ones, the paper's, and a user's own."""
