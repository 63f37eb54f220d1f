"""What the service says: the feed's messages, and the shapes of the API's answers."""
