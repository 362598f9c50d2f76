"""SHE: household electricity demand (Halvorsen, Larsen and Nesbakken 2007, Rapporter 2007/7)."""
