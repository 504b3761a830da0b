"""Reports in LaTeX and HTML."""
