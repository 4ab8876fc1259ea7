"""A proven ceiling on the objective: by prices, then cutting planes, then branching."""
