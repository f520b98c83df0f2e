"""The report for a client: its findings, its words, and the files that it is written as."""
