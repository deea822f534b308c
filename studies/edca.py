"""A fighter's flight control: two computers that each watch their own commands."""

from aircraft.architectures import enhanced_dual_channel
from studies._flight import flight_study

study = flight_study(enhanced_dual_channel())
