"""What a results folder holds, as figures and as one page."""
