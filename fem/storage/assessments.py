"""The records of what assessments hold. All are arrays and descriptions already."""

from fem.assessment.counting import DamageCounter
from fem.assessment.demand import Demand
from fem.assessment.frame import SpectralDemand
from fem.assessment.joints import Connection
from fem.assessment.tubes import Tubes
from fem.assessment.welds import Welds
from fem.storage.records import register_plain

register_plain("tubes", Tubes)
register_plain("welds", Welds)
register_plain("connection", Connection)
register_plain("demand", Demand)
register_plain("spectral demand", SpectralDemand)
register_plain("damage counter", DamageCounter)
