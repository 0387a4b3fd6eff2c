"""A fitted law, apart from its data: predict, save, load, export."""
