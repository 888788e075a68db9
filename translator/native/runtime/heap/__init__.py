"""Allocating cells, and finding those that are still in use."""
