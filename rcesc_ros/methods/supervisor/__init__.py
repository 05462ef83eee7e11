"""`supervise`: our layer around the published methods, which lets them be left running."""
