"""From rows to named columns, and from their text to numbers."""
