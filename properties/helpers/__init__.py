"""What several files of claims share."""
