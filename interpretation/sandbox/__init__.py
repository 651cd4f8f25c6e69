"""Reading files in a process of their own, so that a parser that crashes, hangs or swells costs only its run.

The worker sends a job as one line of JSON, and gets an outcome back as one line. Everything large goes through the
job's folder. Nothing is unpickled, because the other side handles hostile input.
"""

TEXT_FILE = "text"
FACTS_FILE = "facts"
ATTACHMENTS_FILE = "attachments"
PLACES_FILE = "places"
OUTCOME_FILE = "outcome"
# Folders. The worker fills the first with pages that were recognised before, and empties the second as it fills.
KNOWN_OCR = "known-ocr"
USED_OCR = "used-ocr"
