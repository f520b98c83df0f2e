"""The options of a comparison of two sites."""

from .kinds import DOCUMENT, PICTURE, VECTOR, Input, Output
from .option import Option

OTHER = Option(
    "other",
    Input("SITE"),
    label="Other site (B)",
    help="The GeoPackage of the site that is set against the first, such as an improved one.",
)
COMPARE = Option(
    "compare",
    Input("SITE"),
    label="Other site to compare",
    help="The GeoPackage of another site, such as an improved one. The report says what it "
    "changes, what that costs, and which rows get better or worse.",
)
COMPARISON = Option(
    "out",
    Output(suffixes=DOCUMENT),
    label="Report of the comparison",
    help="The verdict, the matrices, the maps and the priced changes, in one file.",
)
COMPARED_ROWS = Option(
    "rows",
    Output(suffixes=VECTOR),
    label="Rows of the comparison",
    help="Both sites' figures for each asset, target and condition, on the weakest route of B.",
)
DIFFERENCES = Option(
    "changes",
    Output(suffixes=tuple(it for it in VECTOR if it not in (".shp", ".gpx"))),  # of mixed shapes
    label="Changes",
    help="Each difference between the two sites, with its price if it has one.",
)
COMPARED_MAPS = Option(
    "plot", Output(suffixes=PICTURE), label="", help="The two maps, with the changes marked."
)
