"""The coupled-mode equations and their solvers. They take an overlap table, and know no mesh."""
