"""CSV logs, as loggers, phones and spreadsheets write them."""
