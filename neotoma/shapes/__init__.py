"""The JSON that clients get, from every interface. The OpenAPI document is generated from these.

They use the `TypedDict` of `typing_extensions`, the only one that pydantic can describe before Python 3.12.
"""

from neotoma.shapes.common import *
from neotoma.shapes.entities import *
from neotoma.shapes.feed import *
from neotoma.shapes.finding import *
from neotoma.shapes.jobs import *
from neotoma.shapes.packages import *
from neotoma.shapes.runs import *
from neotoma.shapes.service import *
from neotoma.shapes.sources import *
