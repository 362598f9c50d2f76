"""The car-type model inside the consumer tree."""
