"""Internal: the commands' reports, as terminal text, JSON, CSV, Markdown, LaTeX, HTML and plots."""
