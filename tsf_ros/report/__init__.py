"""From a bag of estimates to a page: read, judge, draw."""
