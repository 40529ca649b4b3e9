"""The one way from measured rows to results. Read `steps` first.

`estimate`, `Stream`, `export`, the report, the API and live values all hand their rows to
`steps.run`, and their sums all come from `sums`. Nothing here touches a file or the database.
"""
