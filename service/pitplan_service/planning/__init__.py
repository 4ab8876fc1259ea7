"""From the blocks of a pit to a plan that can be dug: shape the periods on blocks, draw cuts on them, and solve."""
