"""The incident report: `contents` asks the questions, and `page` lays the answers out."""
