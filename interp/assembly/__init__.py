"""Program text: reading it, assembling it, and writing it again."""
