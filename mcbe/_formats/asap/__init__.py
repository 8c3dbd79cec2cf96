"""The files of ASAP 3, the Age Structured Assessment Program."""
