"""Plain text, with SymPy's names for functions, to syntax trees. Nothing is run as code."""
