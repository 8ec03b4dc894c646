"""The link and the codecs that SCPI drivers share."""
