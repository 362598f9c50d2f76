"""The cost functions of MSG-4 and their updating routines (Bye and Frenger 1987)."""
