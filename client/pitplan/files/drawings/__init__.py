"""Lines, points and triangles, from the files that CAD and survey programs write."""
