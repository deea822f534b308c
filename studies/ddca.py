"""A fighter's flight control: two computers of two lock-step processors each."""

from aircraft.architectures import dual_dual_channel
from studies._flight import flight_study

study = flight_study(dual_dual_channel())
