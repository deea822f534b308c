"""A fighter's flight control: two computers with no failure detection."""

from aircraft.architectures import dual_channel
from studies._flight import flight_study

study = flight_study(dual_channel())
