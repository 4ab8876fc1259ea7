"""Precedence graphs: orders, cones and maximum closure. Nothing here knows of mines."""
