"""One module for each way to write a law. `building.py` lists them."""
