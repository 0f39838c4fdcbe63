"""What a drive leaves behind: its figures, files and pictures."""
