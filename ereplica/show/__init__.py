"""How answers look: text, HTML and plots."""
