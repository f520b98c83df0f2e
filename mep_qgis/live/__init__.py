"""Live design: a panel and map tools that solve the site again after each edit.

`watch` tells `design` of an edit. That hands a `request` to the `runner`, and holds each `answer`
for the `panel` and the map's `results` to show. `tools` edit the `cameras`.
"""
