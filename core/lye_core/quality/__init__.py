"""Whether an exponent can be trusted: missing samples, sensor faults, steadiness."""
