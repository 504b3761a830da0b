"""Values of expressions, each with a bound or an estimate of its error."""
