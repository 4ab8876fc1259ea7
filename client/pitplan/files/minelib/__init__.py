"""The benchmark problems of MineLib."""
