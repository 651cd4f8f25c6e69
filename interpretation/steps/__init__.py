"""The steps of a run. The output of each is kept, so that it need not be done again while its input is the same."""
