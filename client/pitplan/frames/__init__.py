"""A result's messages as DataFrames and plain values, for the report to draw and the result folder to hold."""
