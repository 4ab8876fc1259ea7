"""The data that every layer shares: a case, a schedule, and the problem that a case reduces to."""
