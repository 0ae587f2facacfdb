"""What a channel's label means, and which channels to analyse."""
