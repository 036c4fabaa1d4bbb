"""The running belief, and the order in which samples reach it. It knows no sensor."""
