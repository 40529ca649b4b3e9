"""The public functions. They check their arguments, and call what the commands call.

They may import any layer below `cli`, and print nothing: they issue a `PyranodeWarning`.
"""
