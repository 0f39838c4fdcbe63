"""What is in the way, as it comes in messages: markers, maps and scans."""
