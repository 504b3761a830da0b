"""LaTeX, as people write and paste it, to syntax trees. No TeX is run."""
