"""The filter's steps, compiled for the built-in models. Private: the estimators drive it."""
