"""When a bound meets a schedule, and when it is false. Each is a share of the schedule's NPV and penalties."""

PROVEN = 1e-6  # a gap this small is the solvers' tolerance
CONTRADICTED = 1e-5  # a verified schedule may use the verifier's tolerance, and so pass a true bound by less than this
