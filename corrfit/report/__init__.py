"""Text, figures and documents, drawn from results only."""
