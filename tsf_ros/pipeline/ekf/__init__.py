"""robot_localization's parameters, with the meanings that its source (3.6) gives them."""
