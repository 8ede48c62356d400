"""Reports for people: a page that stands alone, or diagrams for a ticket."""
