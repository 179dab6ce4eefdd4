"""The figures, one file for each subject. Each offers `panels`, for whatever its dataset holds."""
