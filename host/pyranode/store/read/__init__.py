"""Loading stored rows and handing them to the pipeline. `history` is the place to start."""
