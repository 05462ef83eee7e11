"""The `rcesc` command."""
