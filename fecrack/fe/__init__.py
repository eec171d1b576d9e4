"""The elastic-plastic finite-element model of a growing crack."""
