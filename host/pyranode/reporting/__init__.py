"""Reports of a station's month or year from the store, as figures and as one printable page.

| module | does |
|---|---|
| `minutes`, `performance`, `record`, `sensor_state` | read a month, and work out its parts |
| `figures` | gathers them as plain data |
| `month` | gives a month's report as a draft, issues it, or gives an issued one back |
| `revisions`, `differences` | keep issued reports, and say how and why today's differs |
| `year` | sets twelve months side by side |
| `page`, `gaps`, `bars`, `sun_chart` | draw the pages |
"""
