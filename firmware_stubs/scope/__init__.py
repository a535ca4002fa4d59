"""A software oscilloscope that speaks VICP and LeCroy's remote commands."""
