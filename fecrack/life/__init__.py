"""The life of a notched part, from the first cycle to arrest or fracture."""
