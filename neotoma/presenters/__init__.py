"""From what the operations return to the shapes that clients get."""

from neotoma.presenters.common import *
from neotoma.presenters.of_entities import *
from neotoma.presenters.of_feed import *
from neotoma.presenters.of_finding import *
from neotoma.presenters.of_jobs import *
from neotoma.presenters.of_packages import *
from neotoma.presenters.of_runs import *
from neotoma.presenters.of_service import *
from neotoma.presenters.of_sources import *
