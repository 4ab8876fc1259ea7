"""Shrinks a problem without losing its optimum."""
