"""Results for people: words, figures and the page."""
