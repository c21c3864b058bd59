"""From stored results to summaries, checks, tables, figures and a page. Nothing here fits."""
