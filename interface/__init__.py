"""Energy and transport demand models for Norway."""
