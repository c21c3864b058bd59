"""Tables, figures and the page. Nothing here knows about studies."""
