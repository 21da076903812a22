"""The formats that only Python reads or writes."""
