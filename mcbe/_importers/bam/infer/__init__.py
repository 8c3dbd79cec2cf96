"""Proposes the structure of an assessment, and tests each proposal against the numbers in its .rdat."""
