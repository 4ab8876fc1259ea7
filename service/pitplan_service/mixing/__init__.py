"""Solves a case whose stockpiles mix, as a series of linear cases that the search can take."""
