"""The groups of cases, each with its entrants and its scores."""
