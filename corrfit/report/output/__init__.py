"""What is handed to the user: the report's folder, its files, and the notebook view."""
