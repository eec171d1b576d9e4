"""A Newman-type strip-yield model of a growing crack."""
