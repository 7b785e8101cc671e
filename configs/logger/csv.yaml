# Only log.csv, which every run writes.
name: csv
options: {}
