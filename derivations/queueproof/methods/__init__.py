"""General methods: from a model to formulas, with the steps kept for display."""
