"""The files of one BAM run, and what its report holds."""
