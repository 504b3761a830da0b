"""Small tactics, each ending in a certificate that plain algebra checks."""
