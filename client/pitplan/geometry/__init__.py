"""A plan as shapes: the pit at each period's end, and the DXF and OMF files that hand it to a mine package."""
