"""One check for each rule that a case must meet. A check yields findings, and raises nothing on any message."""
