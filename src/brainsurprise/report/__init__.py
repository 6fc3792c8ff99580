"""Pages, figures and exports, drawn from an output folder."""
