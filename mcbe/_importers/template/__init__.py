"""Makes an assessment that runs an ADMB template, and for BAM writes its mapping."""
