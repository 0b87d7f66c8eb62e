"""Metered production: which columns hold it, what a status means, and the Dataset."""
