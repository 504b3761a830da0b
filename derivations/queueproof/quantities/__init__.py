"""The named quantities of each family, each handed to the method that derives it."""
