"""What a run found: its record, the measures that follow from it, and its stored form."""
