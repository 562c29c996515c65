"""From input files to jobs, from jobs to records, and from records to reports."""
