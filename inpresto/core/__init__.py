"""What every package shares: errors, failure events, rates and configurations."""
