"""Internal: the tables and charts that results are shown with, and their text, HTML and plots."""
