"""Checks of each sample as it arrives: stamps, units and spikes."""
