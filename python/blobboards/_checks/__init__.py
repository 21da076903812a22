"""Warnings of the mistakes that users often make."""
