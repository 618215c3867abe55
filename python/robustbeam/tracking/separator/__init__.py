"""The separator's supervisor."""
