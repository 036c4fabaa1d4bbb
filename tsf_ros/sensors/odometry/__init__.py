"""Poses and twists from any odometry, of which chosen fields are trusted."""
