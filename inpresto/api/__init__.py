"""The classes that users hold: studies, missions and what they return."""
