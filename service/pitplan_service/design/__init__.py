"""From a resource model to a pit and its pushbacks. `layout.lay_out` is the way in."""
