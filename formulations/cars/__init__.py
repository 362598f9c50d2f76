"""The car-type model of Bjertnæs, Jacobsen and Strøm (2011)."""
