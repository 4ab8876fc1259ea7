"""Finds plans and improves them."""
