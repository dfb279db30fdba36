"""Site analyses that read a table or the store, and give a report and a plot."""
