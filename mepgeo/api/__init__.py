"""What users call: a function for each question, and the result that it returns."""
