"""`UnknownMean`: a mixture for each mean that is still possible."""
