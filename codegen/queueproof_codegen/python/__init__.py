"""From formulas to stand-alone numeric modules."""
