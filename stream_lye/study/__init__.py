"""What recordings came to: findings, summaries and tables, for one file or for many."""
