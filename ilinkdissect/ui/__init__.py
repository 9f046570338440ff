"""What people read: lines, trees and tables for a terminal. Wire text is shown, never obeyed."""
