"""The workbench in the browser. Only `server` and `views` use NiceGUI."""
