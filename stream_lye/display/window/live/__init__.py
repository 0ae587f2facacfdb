"""The page of a running trial."""
