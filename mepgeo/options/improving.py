"""The options of a plan of improvement: its money, its products and its files."""

from .kinds import DOCUMENT, PICTURE, TABLE, VECTOR, Input, Number, Output
from .option import Option

EXAMPLE = "example"  # as the catalogue: the made-up one that ships with the package
SEARCHING = "Searching for the best changes"  # the step from which a cancel keeps the plan

BUDGET = Option(
    "budget",
    Number("MONEY", at_least=0),
    label="Budget",
    help="The most that the changes may cost, in the catalogue's currency. With 0, sensors are "
    "only aimed.",
)
UNTIL_CHANCE = Option(
    "until_chance",
    Number("P", above=0, under=1),
    label="Chance to reach (0 to 1)",
    help="Find the cheapest plan that gives the weakest row this chance. A budget caps it.",
)
CATALOGUE = Option(
    "catalogue",
    Input(shapes=("table",), word=EXAMPLE),
    label="Catalogue of products",
    help="A table with the columns “product”, “kind” (sensor, detector or barrier) and “price”, "
    "and each product's attributes. The word example gives made-up products at made-up prices. "
    "Without it, sensors are only aimed.",
)
AIM_PRICE = Option(
    "aim_price",
    Number("MONEY", at_least=0),
    label="Price of aiming a sensor",
    help="Paid for each existing sensor that is turned or tilted. One whose “fixed” is yes "
    "never is.",
    default=0.0,
)
POLE_PRICE = Option(
    "pole_price",
    Number("MONEY", at_least=0),
    label="Price of a pole",
    help="Paid once for each place of new sensors that is no wall, existing pole or candidate.",
    default=0.0,
)
TIME_LIMIT = Option(
    "time_limit",
    Number("SECONDS", "s", above=0),
    label="Time limit (s)",
    help="The best plan so far is given then, as it is on a cancel.",
)

BETTER_SITE = Option(
    "out",
    Output(suffixes=(".gpkg",), is_whole=True),
    label="Improved site",
    help="A whole site with the changes made, and a layer that lists them. The input is kept.",
)
CHANGES = Option(
    "changes",
    Output(suffixes=tuple(each for each in VECTOR if each != ".shp")),  # it has points and lines
    label="Changes",
    help="The changes in the order to make them, each with its price and the protection after it.",
)
SPENDING = Option(
    "spending",
    Output(suffixes=TABLE),
    label="Protection against money",
    help="A table of what each sum buys, from nothing to the cost of the plan.",
)
PLAN_PLOT = Option(
    "plot",
    Output(suffixes=PICTURE),
    label="Plot of the plan",
    help="A map of the changes, beside the curve of protection against money.",
)
PLAN_REPORT = Option(
    "report",
    Output(suffixes=DOCUMENT),
    label="Report",
    help="The site as it is beside the improved one, with the changes and their cost.",
)
