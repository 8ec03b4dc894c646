"""Tables as people save them: CSV, TSV, text and spreadsheets."""
