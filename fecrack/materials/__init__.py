"""The return map, for any number of strain modes, and the material-point driver."""
