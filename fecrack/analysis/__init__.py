"""Running a case: the loop that both models share, and the counting of real cycles."""
