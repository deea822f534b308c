"""The lateral-directional flight control of a fighter, in three architectures."""
