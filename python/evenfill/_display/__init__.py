"""How results look: as text, as HTML, and as plots. matplotlib is loaded only to draw."""
