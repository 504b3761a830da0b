"""The five papers: a package for each, a file for each section, claims only."""
