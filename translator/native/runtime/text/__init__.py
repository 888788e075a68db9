"""Text: how it is stored, its methods, and writing it out."""
