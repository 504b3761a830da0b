"""Values found by brute force. They share the models with the derivations, and no method."""
