"""Users' claims: from what they wrote to the statements that are judged."""
