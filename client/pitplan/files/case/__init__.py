"""From a case file's text to the Case message."""
