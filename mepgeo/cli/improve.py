"""Find the best changes for a budget: aim sensors, add sensors and detectors, harden barriers.

The plan raises the weakest row of the assessment. It is written as a whole new site, and the input
is not changed. A first Ctrl+C during the search keeps the best plan so far.

examples:
  mepgeo improve site.gpkg --budget 0 --out aimed.gpkg
  mepgeo improve site.gpkg --budget 20000 --catalogue example --out better.gpkg --plot plan.png
  mepgeo improve site.gpkg --until-chance 0.9 --catalogue prices.xlsx --out better.gpkg
"""
