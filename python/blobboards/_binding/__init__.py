"""The C library, and what passes between it and Python: arguments, errors and devices."""
