"""Plain text, LaTeX and files in; expressions and domains out. Nothing here runs code."""
