"""An orientation that another device has worked out."""
