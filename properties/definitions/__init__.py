"""Claims that pin the functions which no statement of the paper pins."""
