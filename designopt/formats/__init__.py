"""Files in and out: the problem file, CSV, text encodings and safe writing."""
