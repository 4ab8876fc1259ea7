"""Groups the cells of each bench into cuts."""
