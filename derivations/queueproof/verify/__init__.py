"""Claims, verdicts, proofs and witnesses. Nothing here knows a paper."""
