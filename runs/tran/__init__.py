"""Runs of TRAN."""
