"""What `context.names` saves on a vehicle whose best speed depends on its payload."""
