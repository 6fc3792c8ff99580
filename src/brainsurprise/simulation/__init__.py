"""Networks, time series and scans with a planted truth."""
